# SPDX-License-Identifier: MIT

.PHONY: test test-all
test: ## test the library, and the module in a guest; or run SUITES and TESTS
	@O='$(O)' TESTS='$(TESTS)' tools/test/run quick $(SUITES)

test-all: ## run every suite, on every kernel; SUITES and TESTS narrow it
	@O='$(O)' TESTS='$(TESTS)' tools/test/run all $(SUITES)
