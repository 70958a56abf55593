REMEZ ?= remez
CFLAGS ?= -std=c99 -O2 -Wall -Wextra -Wpedantic -Wconversion -Werror

.PHONY: all run clean
.DELETE_ON_ERROR:

all: build/pdm_to_pcm build/make_pdm

# Raw 16-bit samples at 48 kHz. To hear them: play -t s16 -r 48k -c 1 build/tone.raw
run: all
	build/make_pdm 1000 > build/tone.pdm
	build/pdm_to_pcm < build/tone.pdm > build/tone.raw

# Make takes a pattern rule's two targets for the outputs of one run. A missed limit fails it.
build/%.c build/%.h: %.toml | build
	$(REMEZ) design $< -o build/$*.c -o build/$*.h

build/pdm_to_pcm: pdm_to_pcm.c build/microphone.c build/microphone.h
	$(CC) $(CFLAGS) -Ibuild pdm_to_pcm.c build/microphone.c -o $@

build/make_pdm: make_pdm.c | build
	$(CC) $(CFLAGS) $< -o $@ -lm

build:
	mkdir -p $@

clean:
	rm -rf build
