"""Shows the bundle's editor in DawDreamer until its window is closed."""

import sys

import dawdreamer

engine = dawdreamer.RenderEngine(48000, 512)
engine.make_plugin_processor("earframe", sys.argv[1]).open_editor()
