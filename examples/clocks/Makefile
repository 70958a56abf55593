REMEZ ?= remez
CFLAGS ?= -std=c99 -O2 -Wall -Wextra -Wpedantic -Wconversion -Werror

.PHONY: all run clean
.DELETE_ON_ERROR:

all: build/join_clocks

run: all
	build/join_clocks

# Make takes a pattern rule's two targets for the outputs of one run. A missed limit fails it.
build/%.c build/%.h: %.toml | build
	$(REMEZ) design $< -o build/$*.c -o build/$*.h

build/join_clocks: join_clocks.c build/bridge.c build/bridge.h
	$(CC) $(CFLAGS) -Ibuild join_clocks.c build/bridge.c -o $@ -lm

build:
	mkdir -p $@

clean:
	rm -rf build
