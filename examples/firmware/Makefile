REMEZ ?= remez
CFLAGS ?= -std=c99 -O2 -Wall -Wextra -Wpedantic -Wconversion -Werror

HEADERS := $(patsubst specs/%.toml,build/%.h,$(wildcard specs/*.toml))

.PHONY: all run clean

all: build/tones

run: build/tones
	build/tones

# A missed limit fails this rule and leaves the old header as it was.
build/%.h: specs/%.toml | build
	$(REMEZ) design $< -q -o $@ --depfile $(@:.h=.d)

build/tones: main.c $(HEADERS)
	$(CC) $(CFLAGS) -Ibuild main.c -o $@ -lm

build:
	mkdir -p $@

clean:
	rm -rf build

# The depfiles add any gain tables that the specs read.
-include $(wildcard build/*.d)
