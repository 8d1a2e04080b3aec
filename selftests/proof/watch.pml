/* SPDX-License-Identifier: GPL-2.0 */
/*
 * lib/backends/watch.c, with the looks of liveness.c and the alerts of futex.c.
 * Each inline follows the C function of its name. The claims, once nothing more
 * can happen: nobody sleeps through a death, a break or a release; and with no
 * death and a watcher for each section, nobody looks periodically.
 *
 * Memory is sequentially consistent here; share.pml and episode.pml buffer
 * stores. A word that only rises and is only compared is a bit for each
 * watcher: it has changed since that one read it.
 */

#define WATCHERS 3
/* The rank of a member that never sleeps. */
#define OTHER WATCHERS

/* The group: by default two watchers, one section, a post each, no death. */
#define one_watcher OPTION(0)
#define three_watchers OPTION(1)
#define two_sections OPTION(2)
#define two_posts OPTION(3)
#define survive OPTION(4)
/* The first watcher has a deadline. */
#define leaver OPTION(5)
/* The other member: it releases the rest, aborts, or has no life words. */
#define waker OPTION(6)
#define aborter OPTION(7)
#define probed OPTION(8)
/* Somebody raises an alert that calls for nothing. */
#define false_alarm OPTION(9)
/* Who may be killed, at any step. */
#define other_dies OPTION(10)
#define first_dies OPTION(11)
#define second_dies OPTION(12)
/* Faults, each of which must be found. */
#define no_bell OPTION(13)
#define no_review OPTION(14)
#define no_vacancy OPTION(15)
#define no_force OPTION(16)
#define no_last_look OPTION(17)
#define no_period OPTION(18)
#define no_clearing OPTION(19)
#define no_retelling OPTION(20)
#define no_second_alert OPTION(21)
#define no_wait_for_told OPTION(22)
#define no_last_resort OPTION(23)
#define early_look OPTION(24)

#include "options.pml"

#define bit(n) (1 << (n))
#define watchers (2 - one_watcher + three_watchers)
#define sections (1 + two_sections)
#define NO_POST 3
#define nr_posts (3 - two_posts)

/* Masks of ranks. Each section has a watcher's own word in it. */
#define section_of(post) (two_sections -> (post % 2 -> 10 : 5) : 15)

/* The words of a plan, as bits in the order of their indices. */
#define GATE 1
#define REVIEWS 2
#define VACANCIES 4
#define LIFE(ranks) ((ranks) << 3)
#define BELL 128

/* The shared pages. */
byte posts;
bool sleepers, released, cause, told, new_deaths;
/* By rank: its word is marked, or its lock gone; its death is reported. */
byte gone, reported;

/* By watcher: the words that it is queued on, was woken on, and has let age. */
byte queued[WATCHERS], woken[WATCHERS], changed[WATCHERS];
/* By rank: it has an alert to act on; it will ring the bell; it is killed. */
byte alerted, rings, killed;
/* By watcher: it sleeps with a timer; a new plan could differ from its last. */
byte timers, outdated;
/* The bell has rung with nobody queued on it. */
bool unheard;
/* Those that are still in their waits. The rest keep no state. */
byte waiting;

hidden byte w;

inline change(words)
{
	for (w : 0 .. WATCHERS - 1) {
		changed[w] = changed[w] | (waiting & bit(w) -> words : 0)
	}
	skip
}

/* One that is woken stays queued on its other words until it runs. */
inline wake(who, word)
{
	woken[who] = woken[who] | (queued[who] & word);
	queued[who] = queued[who] & ~(word)
}

inline futex_wake(word)
{
	d_step {
		for (w : 0 .. WATCHERS - 1) {
			wake(w, word)
		}
		skip
	}
}

#define has_sleeper(word) ((queued[0] | queued[1] | queued[2]) & (word))

/* Any of them may be the most urgent, and may be about to die. */
inline futex_wake_one(word)
{
	if
	:: queued[0] & word -> wake(0, word)
	:: queued[1] & word -> wake(1, word)
	:: queued[2] & word -> wake(2, word)
	:: else
	fi
}

inline set_posts(value)
{
	outdated = (posts == (value) -> outdated : waiting);
	posts = value
}

inline kb_gate_open(forced)
{
	if
	:: d_step { sleepers; sleepers = false; change(GATE) }
		futex_wake(GATE)
	:: !sleepers && forced -> futex_wake(GATE)
	:: !sleepers && !forced
	fi
}

/* With futex_wake_all(). */
inline kb_alert()
{
	alerted = waiting;
	if
	:: cause ->
		if
		:: !told && !no_second_alert -> alerted = waiting
		:: else
		fi;
		kb_gate_open(!no_force);
		d_step { told = true; outdated = waiting }
	:: else -> kb_gate_open(!no_force)
	fi
}

inline kb_break()
{
	d_step { cause = true; outdated = waiting }
	kb_alert()
}

/* One report stands for those of all the dead that a look finds. */
inline kb_liveness_look()
{
	if
	:: cause ->
		if
		:: !told && !no_retelling -> kb_alert()
		:: else
		fi
	:: !cause && (gone & ~reported) && !survive -> kb_break()
	:: d_step { !cause && (gone & ~reported) && survive; dead = gone }
		d_step { new_deaths = true; outdated = waiting }
		kb_alert();
		d_step { reported = reported | dead; dead = 0 }
	:: !cause && !(gone & ~reported)
	fi
}

inline kb_watch_review()
{
	d_step { change(REVIEWS | VACANCIES) }
	futex_wake(REVIEWS);
	futex_wake(VACANCIES)
}

inline give_up(which)
{
	if
	:: which == NO_POST
	:: d_step { which != NO_POST; set_posts(posts & ~bit(which)) }
		if
		:: sections == 1 && !timed
		:: d_step { sections > 1 || timed; change(VACANCIES) }
			if
			:: atomic {
				has_sleeper(VACANCIES) && !no_vacancy;
				futex_wake_one(VACANCIES)
			}
			:: else ->
				if
				:: which < sections && !no_review ->
					d_step { change(REVIEWS) }
					futex_wake(REVIEWS)
				:: else
				fi
			fi
		fi
	fi
}

#define is_free(post) (post < nr_posts && !(posts & bit(post)))
#define lowest_free_post \
	(is_free(0) -> 0 : (is_free(1) -> 1 : (is_free(2) -> 2 : NO_POST)))
/* A post must be below this to be worth taking. */
#define worthwhile \
	(post == NO_POST -> NO_POST : (post < sections -> post > 0 : sections))

inline take_post()
{
	d_step { set_posts(posts | (post != NO_POST) << post) }
	do
	:: lowest_free_post >= worthwhile -> break
	:: d_step { lowest_free_post < worthwhile; old = lowest_free_post }
		if
		:: d_step { !is_free(old); old = 0 }
		:: d_step {
			is_free(old);
			set_posts(posts | bit(old));
			w = post; post = old; old = w
		}
			give_up(old);
			old = 0;
			break
		fi
	od
}

inline clear_posts()
{
	d_step { set_posts(posts * no_clearing) }
	kb_watch_review()
}

#define period                                              \
	(cause -> !told && !no_wait_for_told :              \
		  post != NO_POST && !no_period &&          \
			  (probed || (two_sections && lowest_free_post < 2)))

inline read_again(words)
{
	changed[me] = changed[me] & ~(words)
}

inline kb_watch_plan()
{
	if
	:: d_step { new_deaths; new_deaths = false } clear_posts()
	:: else
	fi;
	d_step {
		read_again(REVIEWS | VACANCIES);
		outdated = outdated & ~bit(me)
	}
	take_post();
	atomic { read_again(LIFE(15)) }
	if
	:: post != NO_POST || roused || due -> kb_liveness_look()
	:: else
	fi;
	d_step {
		read_again(LIFE(15) * early_look);
		roused = false;
		due = false;
		timed = period
	}
}

#define plan \
	(GATE | BELL | \
	 (post == NO_POST -> VACANCIES : REVIEWS | LIFE(section_of(post))))
#define has_deadline (leaver && me == 0)
/*
 * A timer fires only if a new plan could differ, lest a hang become a cycle.
 * That of last_resort() fires only after a bell that nobody heard, which shows
 * that nothing else depends on it.
 */
#define timer_fires                  \
	((outdated & bit(me)) &&     \
	 (timed || (two_sections && unheard && !no_last_resort)))

/* Leaves the words that were woken in @old. */
inline kb_futex_wait_any()
{
	if
	:: changed[me] & plan
	:: d_step {
		!(changed[me] & plan);
		queued[me] = plan;
		timers = timers | timed << me
	}
end:		d_step {
			woken[me] || timer_fires || has_deadline;
			old = woken[me];
			due = post == NO_POST && !old && timer_fires;
			queued[me] = 0;
			woken[me] = 0;
			timers = timers & ~bit(me)
		}
	fi
}

inline kb_watch_woken()
{
	if
	:: old <= GATE -> old = 0
	:: d_step { old > GATE; roused = old >= LIFE(1); old = old & BELL }
		if
		:: d_step { old; old = 0 } clear_posts()
		:: else
		fi;
		take_post()
	fi
}

#define has_news (alerted & bit(me))

/* The bell has been set. Leaves @late true if the deadline has passed. */
inline kb_watch_sleep()
{
	do
	:: kb_watch_plan();
		kb_futex_wait_any();
		kb_watch_woken();
		if
		:: (changed[me] & GATE) || has_news -> break
		:: d_step { has_deadline; late = true } break
		:: !(changed[me] & GATE) && !has_news
		fi
	od;
	if
	:: roused && !no_last_look -> kb_liveness_look()
	:: else
	fi;
	give_up(post);
	d_step {
		rings = rings & ~bit(me);
		post = NO_POST; roused = false; timed = false; due = false
	}
}

inline stop_waiting()
{
	waiting = waiting & ~bit(me);
	alerted = alerted & waiting;
	outdated = outdated & waiting;
	timers = timers & waiting;
	queued[me] = 0; woken[me] = 0; changed[me] = 0
}

/*
 * A survivor of a break returns, and helps nobody: it may be an event loop's
 * helper thread, which settles nothing.
 */
proctype watcher(byte me; int options)
{
	byte post = NO_POST, old, dead;
	bool roused, timed, due, late;

	{
		do
		:: d_step { sleepers = true; read_again(GATE) }
			if
			:: released || (has_news && cause) -> break
			:: d_step {
				!released && has_news && !cause;
				alerted = alerted & ~bit(me)
			}
			:: d_step {
				!released && !has_news;
				rings = rings | !no_bell << me
			}
				kb_watch_sleep();
				if
				:: late -> break
				:: else
				fi
			fi
		od
	} unless { killed & bit(me) }
	atomic {
		stop_waiting();
		post = 0; old = 0; dead = 0;
		roused = false; timed = false; due = false; late = false
	}
}

proctype other(int options)
{
	{
		if
		:: waker -> released = true; kb_gate_open(false)
		:: aborter -> kb_break()
		fi
	} unless { killed & bit(OTHER) }
}

proctype alarm(int options)
{
	kb_alert()
}

/*
 * The kernel's part of an exit. A victim that was woken first has used that
 * wake-up, as a killed task does until it runs.
 */
proctype reaper(byte me; int options)
{
	if
	:: goto spared
	:: d_step {
		killed = killed | bit(me);
		if
		:: me != OTHER -> stop_waiting()
		:: else
		fi
	}
	fi;
	atomic {
		gone = gone | bit(me);
		outdated = waiting;
		if
		:: !probed || me != OTHER ->
			d_step { change(LIFE(bit(me))) }
			futex_wake_one(LIFE(bit(me)))
		:: else
		fi
	}
	atomic {
		if
		:: rings & bit(me) ->
			unheard = unheard || !has_sleeper(BELL);
			futex_wake_one(BELL);
			rings = rings & ~bit(me)
		:: else
		fi
	}
spared:	skip
}

#define nr_waiting ((waiting & 1) + (waiting >> 1 & 1) + (waiting >> 2))

init
{
	int options;
	byte rank;

	atomic {
		read_options();
		waiting = bit(watchers) - 1;
		for (rank : 0 .. watchers - 1) {
			run watcher(rank, options)
		}
		if
		:: false_alarm -> run alarm(options)
		:: else
		fi;
		if
		:: waker || aborter -> run other(options)
		:: else
		fi;
		if
		:: other_dies -> run reaper(OTHER, options)
		:: else
		fi;
		if
		:: first_dies -> run reaper(0, options)
		:: else
		fi;
		if
		:: second_dies -> run reaper(1, options)
		:: else
		fi
	}
	timeout;
	assert(gone || probed || nr_waiting < sections || !timers);
	/* Staying here is a hang. */
	!waiting || !(released || cause || alerted || (gone & ~reported))
}
