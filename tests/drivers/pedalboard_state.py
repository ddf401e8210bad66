"""Prints the C library's decimal mark, and then the state of the bundle with a fractional alpha."""

import locale
import sys

import pedalboard

locale.setlocale(locale.LC_ALL, "")
plugin = pedalboard.load_plugin(sys.argv[1])
plugin.parameters["alpha"].raw_value = 0.625
print(locale.localeconv()["decimal_point"], plugin.raw_state.hex())
