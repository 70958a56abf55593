#!/usr/bin/env bash
# Each line stands alone. Run it in an empty folder: it writes a few files there.
set -euo pipefail

# The shortest lowpass that meets two limits, as a C header.
remez design --fs 48k --pass 0:8k:0.1dB --stop 10k:24k:80dB -q -o lp.h

# How many taps is that?
remez design --fs 48k --pass 0:8k:0.1dB --stop 10k:24k:80dB -q | wc -l

# What does each further 20 dB cost?
for db in 40 60 80 100; do echo "$db dB: $(remez design --fs 48k --pass 0:8k:0.1dB --stop "10k:24k:${db}dB" -q | wc -l) taps"; done

# Will 64 taps do? The exit status says.
remez design --fs 48k --pass 0:8k:0.1dB --stop 10k:24k:80dB --taps 64 -q >/dev/null 2>&1 || echo "64 taps are too few"

# A bandpass in q15, on one line, as GNU Radio and Intel's FIR II read it.
remez design --fs 16k --stop 0:500:50dB --pass 1k:3k:0.5dB --stop 3.5k:8k:50dB --bits q15 --format csv-row -q

# A spec from a pipe, changed on the way.
remez init highpass | sed 's/attenuation_db = 60/attenuation_db = 90/' | remez design - -q -o hp.json

# Does a header still meet a spec?
remez init lowpass | remez check - --coeffs lp.h
