/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Memory with store buffering: WORDS words of type WORD. "me" is the CPU.
 *
 * A CPU's stores reach memory in order, after any delay, and it reads its own
 * at once. A read-modify-write waits for the CPU's earlier stores and excludes
 * other writers, but its result is buffered like a store. x86 does not allow
 * that last delay. Allowing it puts kb_fence_after_rmw() to the test as well.
 */

#include "options.pml"

#define CPUS 4
#define DEPTH 5

/* Oldest first. A word is kept plus one, so that 0 is an empty entry. */
typedef store_buffer {
	byte at[DEPTH];
	WORD data[DEPTH];
	byte length;
	bool claims
}

WORD memory[WORDS];
store_buffer buffer[CPUS];
hidden byte entry;

#define forward(i, word, older) \
	(buffer[me].at[i] == (word) + 1 -> buffer[me].data[i] : older)
#define load(word)                                        \
	forward(4, word, forward(3, word, forward(2, word, \
	forward(1, word, forward(0, word, memory[word])))))

#define drained (buffer[me].length == 0)
#define claimed_by(cpu, word) \
	(buffer[cpu].claims && buffer[cpu].at[0] == (word) + 1)
#define may_rmw(word)                                                \
	(drained && !claimed_by(0, word) && !claimed_by(1, word) &&   \
	 !claimed_by(2, word) && !claimed_by(3, word))

/* Overflowing the buffer is an error, so its depth hides no behaviour. */
inline enqueue(word, value)
{
	buffer[me].data[buffer[me].length] = value;
	buffer[me].at[buffer[me].length] = word + 1;
	buffer[me].length++
}

inline store(word, value)
{
	atomic { enqueue(word, value) }
}

inline fence(removed)
{
	removed || drained
}

/* @value may use @old, which receives what was found. */
inline rmw(word, old, value)
{
	atomic {
		may_rmw(word);
		old = memory[word];
		buffer[me].claims = true;
		enqueue(word, value)
	}
}

/* As kb_cas(): on failure, @old receives what was found. */
inline cas(word, old, value, swapped)
{
	atomic {
		may_rmw(word);
		swapped = memory[word] == old;
		if
		:: swapped -> buffer[me].claims = true; enqueue(word, value)
		:: else -> old = memory[word]
		fi
	}
}

proctype drain(byte me)
{
end:	do
	:: d_step {
		!drained;
		memory[buffer[me].at[0] - 1] = buffer[me].data[0];
		buffer[me].claims = false;
		buffer[me].length--;
		for (entry : 0 .. DEPTH - 2) {
			buffer[me].at[entry] = buffer[me].at[entry + 1];
			buffer[me].data[entry] = buffer[me].data[entry + 1]
		}
		buffer[me].at[DEPTH - 1] = 0;
		buffer[me].data[DEPTH - 1] = 0
	}
	od
}
