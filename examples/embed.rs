//! Five microphones to two ears, for a listener who turns to the left.

use earframe::{Design, Orientation, Renderer, Settings, Setup};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut setup = Setup::new(Settings::default(), earframe::builtin_hrtf(), 48_000.0);
    setup.array = Some(earframe::load_array("glasses5")?.value);
    let mut renderer = Renderer::new(&Design::new(&setup)?);
    let mut controls = setup.settings.controls();

    let (microphones, mut ears) = ([[0.1_f32; 64]; 5], [[0.0_f32; 64]; 2]);
    for block in 0..750 {
        // This is the audio callback: nothing in it allocates or locks.
        controls.head = Orientation::from_degrees(0.1 * f64::from(block), 0.0, 0.0);
        renderer.set_controls(controls);
        renderer.process(&microphones, &mut ears);
    }
    println!("{} frames of latency; the left ear ends at {:.3}", renderer.latency_frames(), ears[0][63]);
    Ok(())
}
