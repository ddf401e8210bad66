-- Adds a track with Earframe on it to an empty session, and wires it straight to the master bus.
-- Arguments come from the environment: FOLDER, CHANNELS, PINS and VALUES ("Name=0.5;Name=1;").
local channels = math.tointeger(tonumber(os.getenv("CHANNELS")))
AudioEngine:set_backend("None (Dummy)", "", "")
local session = assert(load_session(os.getenv("FOLDER"), "bounce"), "the session did not load")
local master = session:master_out()
local outputs = master:n_inputs():n_audio()

local order = ARDOUR.PresentationInfo.max_order
local track = session:new_audio_track(channels, outputs, nil, 1, "glasses", order, ARDOUR.TrackMode.Normal, true):front()
track:set_strict_io(os.getenv("PINS") == "strict")
local insert = ARDOUR.LuaAPI.new_plugin(session, "Earframe", ARDOUR.PluginType.VST3, "")
assert(not insert:isnil(), "Ardour did not find the plugin")
assert(track:add_processor_by_index(insert, 0, nil, true) == 0, "Ardour refused the plugin")
if os.getenv("PINS") == "two" then
  local function audio(count) return ARDOUR.ChanCount(ARDOUR.DataType("audio"), count) end
  assert(track:customize_plugin_insert(insert, 1, audio(2), audio(36)), "Ardour refused the pins")
end
assert(insert:to_insert():get_count() == 1, "Ardour made several copies of the plugin")

local plugin = insert:to_insert():plugin(0)
for name, share in os.getenv("VALUES"):gmatch("([^=;]+)=([^;]+);") do
  local port = 0
  while plugin:parameter_label(port) ~= name do
    port = port + 1
    assert(port < plugin:parameter_count(), "there is no parameter " .. name)
  end
  local _, found = plugin:get_parameter_descriptor(port, ARDOUR.ParameterDescriptor())
  local range = found[2]
  assert(ARDOUR.LuaAPI.set_processor_param(insert, port, range.lower + tonumber(share) * (range.upper - range.lower)))
end

-- A panner would mix the two ears.
for _, route in ipairs({ track, master }) do
  if not route:panner_shell():isnil() then route:panner_shell():set_bypassed(true) end
end

-- Ardour connects a new track by itself, on another thread.
local function wait_until(what, is_so)
  for _ = 1, 6000 do
    if is_so() then return end
    sleep(0.01)
  end
  error("it never came about that " .. what)
end
local function is_wired(channel)
  return track:output():audio(channel):connected_to(master:input():audio(channel):name())
end
wait_until("Ardour connected the track", function() return is_wired(outputs - 1) end)
track:output():disconnect_all(nil)
for channel = 0, outputs - 1 do
  track:output():audio(channel):connect(master:input():audio(channel):name())
end
wait_until("the track was wired", function() return is_wired(outputs - 1) end)
session:save_state("", false, false, false, false, false)
close_session()
print("The session is ready")
quit()
