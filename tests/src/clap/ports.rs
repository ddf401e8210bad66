//! The two ways in which a CLAP host chooses the plugin's width.

use clack_extensions::audio_ports::{AudioPortInfoBuffer, PluginAudioPorts};
use clack_extensions::audio_ports_config::{AudioPortsConfigBuffer, PluginAudioPortsConfig};
use clack_extensions::configurable_audio_ports::{
    AudioPortRequest, AudioPortRequestDetails, PluginConfigurableAudioPorts,
};

use super::Host;

impl Host {
    /// Asks for these ports, in and out, and says whether they were granted.
    pub fn configure(&mut self, [input, output]: [AudioPortRequestDetails; 2]) -> bool {
        let requests = [AudioPortRequest::new(true, 0, input), AudioPortRequest::new(false, 0, output)];
        let mut plugin = self.instance.inactive_plugin_handle().unwrap();
        let ports: PluginConfigurableAudioPorts = plugin.get_extension().unwrap();
        let is_possible = ports.can_apply_configuration(&mut plugin, &requests);
        assert_eq!(ports.apply_configuration(&mut plugin, &requests), is_possible);
        is_possible
    }

    /// Chooses a configuration from the plugin's list.
    pub fn select(&mut self, name: &str) {
        let plugin = self.instance.plugin_handle();
        let list: PluginAudioPortsConfig = plugin.get_extension().unwrap();
        let id = (0..list.count(&plugin)).find_map(|index| {
            let mut buffer = AudioPortsConfigBuffer::new();
            list.get(&plugin, index, &mut buffer)
                .filter(|entry| entry.name == name.as_bytes())
                .map(|entry| entry.id)
        });
        list.select(&plugin, id.unwrap_or_else(|| panic!("\"{name}\" is not on the list"))).unwrap();
    }

    /// The channels in and out, as the plugin reports them.
    pub fn widths(&mut self) -> [usize; 2] {
        let plugin = self.instance.plugin_handle();
        let ports: PluginAudioPorts = plugin.get_extension().unwrap();
        [true, false].map(|is_input| {
            ports.get(&plugin, 0, is_input, &mut AudioPortInfoBuffer::new()).unwrap().channel_count as usize
        })
    }
}
