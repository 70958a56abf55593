REMEZ ?= remez
CFLAGS ?= -std=c99 -O2 -Wall -Wextra -Wpedantic -Wconversion -Werror

.PHONY: all run clean
.DELETE_ON_ERROR:

all: build/clean_ecg

# The CSV has a row for each sample, to plot.
run: all
	build/clean_ecg build/ecg.csv

# Make takes a pattern rule's two targets for the outputs of one run. A missed limit fails it.
build/%.c build/%.h: %.toml | build
	$(REMEZ) design $< -o build/$*.c -o build/$*.h

build/clean_ecg: clean_ecg.c build/ecg.c build/ecg.h
	$(CC) $(CFLAGS) -Ibuild clean_ecg.c build/ecg.c -o $@ -lm

build:
	mkdir -p $@

clean:
	rm -rf build
