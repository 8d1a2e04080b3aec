# SPDX-License-Identifier: MIT
#
# usage: awk -v dir=DIR -v version=V -v date=YYYY-MM-DD -f man3.awk HEADER...
#
# Writes a man page for each kernel-doc comment. The kernel's own script would
# need a kernel tree, and makes no ERRORS or SEE ALSO.
#
# "Return: VALUE, or CLAUSE; CLAUSE." gives an entry of ERRORS for each clause.
# A clause is errno values and then their cause, which may be left out if it is
# the usual one.

BEGIN {
	usual["EAGAIN"] = "No more threads can be started."
	usual["EBADF"] = "The descriptor is not open."
	usual["EINVAL"] = "An argument is NULL or out of range."
	usual["EMFILE"] = "The process has too many open files."
	usual["ENAMETOOLONG"] = "The name is too long."
	usual["ENOMEM"] = "There is not enough memory."
	usual["EOPNOTSUPP"] = "The group's algorithm does not offer this."
	usual["EPERM"] = "The member belongs to another thread, or a forked child inherited it."
	usual["ETIMEDOUT"] = "The deadline has passed."
}

function fail(message)
{
	print "man3.awk: " message >"/dev/stderr"
	failed = 1
	exit 1
}

# Reading. Page n has name[n], title[n], body[n], returns[n], code[n], and
# nr_args[n] of arg[n, i] with about[n, i]. Paragraphs of a body end in "\n".

function read_comment(text, colon)
{
	if (part == "title") {
		match(text, / - /)
		name[n] = substr(text, 1, RSTART - 1)
		title[n] = substr(text, RSTART + 3)
		sub(/^struct |\(\)$/, "", name[n])
		part = "args"
	} else if (part == "args" && text ~ /^@/) {
		colon = index(text, ":")
		arg[n, ++nr_args[n]] = substr(text, 2, colon - 2)
		about[n, nr_args[n]] = substr(text, colon + 2)
	} else if (part == "args" && text != "") {
		about[n, nr_args[n]] = about[n, nr_args[n]] " " text
	} else if (part == "returns" || sub(/^Return: /, "", text)) {
		returns[n] = returns[n] (part == "returns" ? " " : "") text
		part = "returns"
	} else {
		body[n] = body[n] (text == "" ? "\n" : text " ")
		part = "body"
	}
}

$0 == "/**" {
	header[++n] = FILENAME
	sub(/.*\//, "", header[n])
	part = "title"
	next
}

part != "" && part != "code" {
	if ($0 == " */") {
		part = "code"
	} else {
		sub(/^ \*[ \t]*/, "")
		read_comment($0)
	}
	next
}

# A prototype ends at ")" or ");", and a structure at "};".
part == "code" {
	code[n] = code[n] $0 "\n"
	if ($0 ~ /(\);?|^};)$/ && (code[n] !~ /\{/ || $0 == "};"))
		part = ""
	next
}

# Types without a comment are shown on the pages that use them.
/^(enum|union) [a-z_]+ \{$/ {
	type[++nr_types] = $1 " " $2
	in_type = 1
}

in_type {
	type_code[nr_types] = type_code[nr_types] $0 "\n"
	in_type = $0 != "};"
}

# Writing.

function put(line)
{
	print line >file
}

function capital(text)
{
	return text ~ /^(kbarrier_|sizeof)/ ? text : \
	       toupper(substr(text, 1, 1)) substr(text, 2)
}

function markup(text, out, word)
{
	while (match(text, /kbarrier_[a-z_]+\(\)|@[a-z_]+|-E[A-Z0-9]+|KBARRIER_[A-Z_]+/)) {
		out = out substr(text, 1, RSTART - 1)
		word = substr(text, RSTART, RLENGTH)
		text = substr(text, RSTART + RLENGTH)
		if (sub(/^@/, "", word))
			out = out "\\%\\fI" word "\\fP"
		else if (sub(/\(\)$/, "", word))
			out = out "\\%\\fB" word "\\fP" \
			      (word == name[page] ? "()" : "(3)")
		else
			out = out "\\%\\fB" word "\\fP"
	}
	out = out text
	gsub(/fB-/, "fB\\-", out)
	return out
}

# One sentence to a line, as roff wants it.
function put_prose(text)
{
	sub(/[ .]*$/, ".", text)
	text = markup(capital(text))
	gsub(/\. +/, ".\n", text)
	put(text)
}

function put_code(text)
{
	gsub(/\t/, "        ", text)
	put(".PP\n.EX\n" text ".EE")
}

# A parameter to a line, if they do not all fit on one.
function put_prototype(text, open, indent)
{
	sub(/^static inline /, "", text)
	gsub(/\n[ \t]*/, " ", text)
	sub(/;? $/, ";", text)
	open = index(text, "(")
	indent = sprintf("%" open "s", "")
	if (length(text) > 70)
		gsub(/, /, ",\n" indent, text)
	gsub(/[a-z_]+[,)]/, "\\fI&", text)
	gsub(/[,)]/, "\\fB&", text)
	put(".PP\n\\fB" text "\\fR")
}

function put_error(clause, first, codes, list, count, i)
{
	sub(/\.$/, "", clause)
	if (sub(/^an error of /, "", clause)) {
		if (!first)
			put(".PP")
		put_prose("Any error of " clause)
		return
	}
	if (!match(clause, /^-E[A-Z0-9]+((, | or )-E[A-Z0-9]+)*/))
		fail(name[page] ": no errno value begins '" clause "'")
	codes = substr(clause, 1, RLENGTH)
	clause = substr(clause, RLENGTH + 1)
	sub(/^,? (if )?/, "", clause)
	if (clause != "") {
		put(".TP\n" markup(codes))
		put_prose(clause)
		return
	}
	count = split(codes, list, /, | or /)
	for (i = 1; i <= count; i++) {
		if (!(substr(list[i], 2) in usual))
			fail(name[page] ": " list[i] " needs a cause")
		put(".TP\n" markup(list[i]) "\n" usual[substr(list[i], 2)])
	}
}

function put_returns(text, clauses, count, i)
{
	put(".SH RETURN VALUE")
	if (!match(text, /, or (-E|an error of)/)) {
		put_prose(text)
		return
	}
	count = split(substr(text, RSTART + 5), clauses, /; /)
	text = substr(text, 1, RSTART - 1)
	if (text ~ /^as /) {
		put_prose(text)
		put(".SH ERRORS")
		put_prose("Those of " substr(text, 4) ", and these")
	} else {
		put_prose(text ", or a negative errno value")
		put(".SH ERRORS")
	}
	for (i = 1; i <= count; i++)
		put_error(clauses[i], i == 1 && text !~ /^as /)
}

function mentions(p, word, text, i)
{
	text = code[p] body[p] returns[p]
	for (i = 1; i <= nr_args[p]; i++)
		text = text " " about[p, i] " "
	return text ~ (word "[^a-z_]")
}

function put_see_also(p, i, count, list)
{
	put(".SH SEE ALSO")
	for (p = 1; p <= n; p++) {
		if (p == page || !(mentions(page, name[p]) || mentions(p, name[page])))
			continue
		for (i = ++count; i > 1 && list[i - 1] > name[p]; i--)
			list[i] = list[i - 1]
		list[i] = name[p]
	}
	put(".ad l\n.nh")
	for (i = 1; i <= count; i++)
		put(".BR " list[i] " (3),")
	put(".BR kbarrier (7)")
}

function put_page(paragraphs, count, i)
{
	file = dir "/" name[page] ".3"
	put(".TH " toupper(name[page]) " 3 " date " \"kbarrier " version "\"")
	put(".SH NAME\n" name[page] " \\- " title[page])
	put(".SH LIBRARY\nlibkbarrier (\\fI\\-lkbarrier\\fP)" \
	    (header[page] ~ /uring/ ? " and liburing (\\fI\\-luring\\fP)" : ""))
	put(".SH SYNOPSIS\n.nf\n.B #include <" header[page] ">")
	if (code[page] ~ /\{/)
		put_code(code[page])
	else
		put_prototype(code[page])
	for (i = 1; i <= nr_types; i++)
		if (mentions(page, type[i]))
			put_code(type_code[i])
	put(".fi\n.SH DESCRIPTION")

	put_prose(title[page])
	for (i = 1; i <= nr_args[page]; i++) {
		put(".TP\n.I " arg[page, i])
		put_prose(about[page, i])
	}
	count = split(body[page], paragraphs, /\n/)
	for (i = 1; i <= count; i++) {
		if (paragraphs[i] != "") {
			put(".PP")
			put_prose(paragraphs[i])
		}
	}
	if (returns[page] != "")
		put_returns(returns[page])
	put_see_also()
	close(file)
}

END {
	for (page = 1; page <= n && !failed; page++)
		put_page()
}
