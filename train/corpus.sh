#!/bin/bash
# Makes the audio that the shipped models are trained and tested on, from Debian's packages:
#   apt-get install sox espeak-ng klettres-data ktuberling-data sonic-pi-samples festvox-ru
#   train/corpus.sh FOLDER
# It writes FOLDER/{train,test}/{speech,sounds}. No language, and no family of sounds, is in both halves.
set -euo pipefail
shopt -s nullglob
export LC_ALL=C

folder=${1:?give the folder to write to}
test_languages=" de en en_GB fr lt "
test_families=" guit misc perc tabla "
raw=(-t raw -r 48000 -c 1 -b 32 -e floating-point)
mkdir -p "$folder"/{train,test}/{speech,sounds}

half() { [[ $2 == *" $1 "* ]] && echo test || echo train; }

# Joins one voice's recordings into one file, each without the silence around it.
voice() {
    local language=$1 name=$2 recording
    shift 2
    (($#)) || return 0
    for recording; do
        sox -V1 -R "$recording" "${raw[@]}" - remix 1 gain -n -6 \
            reverse silence 1 0.005 -45d fade 0.005 reverse silence 1 0.005 -45d fade 0.005 rate 48000 pad 0 0.08
    done | sox -V1 -R "${raw[@]}" - "$folder/$(half "$language" "$test_languages")/speech/$name-$language.wav"
}

for path in /usr/share/klettres/*/; do
    voice "$(basename "$path")" klettres "$path"*/*.ogg
done
for path in /usr/share/ktuberling/sounds/*/; do
    # The variants of Serbian are one set of recordings.
    [[ $path == *@* ]] || voice "$(basename "$path")" ktuberling "$path"*.ogg "$path"*.wav
done
for variant in m1 m3 f2 f4; do
    head -c 900 /usr/share/common-licenses/GPL-3 | espeak-ng -v "en-us+$variant" --stdout |
        sox -V1 -R -t wav - -b 24 "$folder/train/speech/espeak-$variant.wav" gain -6 rate 48000
done
# One man's 99 minutes become ten voices, each at its own speed. They are sampled at 16 kHz, so each gets a treble: noise
# that follows its top octave, as the treble of speech does.
sentences=(/usr/share/festival/voices/russian/msu_ru_nsh_clunits/wav/*.wav)
((${#sentences[@]})) || { echo "festvox-ru is not installed; install it with apt-get" >&2; exit 1; }
share=$((${#sentences[@]} / 10))
for part in {0..9}; do
    speed=$((90 + 7 * part))
    sox -V1 -R "${sentences[@]:part*share:share}" "${raw[@]}" "$folder/voice.raw" gain -9 speed "${speed}e-2" rate 48000
    sox -V1 -R "${raw[@]}" "$folder/voice.raw" "${raw[@]}" - \
        highpass $((45 * speed)) highpass $((45 * speed)) synth whitenoise fmod highpass $((75 * speed)) lowpass 12000 |
        sox -V1 -R -m -v 1 "${raw[@]}" "$folder/voice.raw" -v 1 "${raw[@]}" - -b 24 "$folder/train/speech/festvox-$speed.wav"
done
rm "$folder/voice.raw"
for path in /usr/share/sonic-pi/samples/*.flac; do
    name=$(basename "$path" .flac)
    sox -V1 -R "$path" -b 24 "$folder/$(half "${name%%_*}" "$test_families")/sounds/$name.wav" remix 1 gain -6 rate 48000
done
