"""Renders a take with its wearer's poses, and plots the ears: plot_take.py TAKE POSES ARRAY PICTURE"""

import sys

import matplotlib.pyplot as plt
import soundfile

import earframe

take, poses, array, picture = sys.argv[1:]
samples, rate = soundfile.read(take)
ears = earframe.render(samples, rate, array=array, wearer=poses, profile="everyday")

figure, plots = plt.subplots(2, sharex=True, layout="constrained")
for plot, ear, name in zip(plots, ears.T, ["Left ear", "Right ear"], strict=True):
    plot.specgram(ear, Fs=rate, vmin=-130, vmax=-50)
    plot.set(title=name, ylabel="Hz")
figure.supxlabel("Seconds")
figure.savefig(picture)
