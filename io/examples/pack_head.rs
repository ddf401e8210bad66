//! Makes the built-in head from its SOFA file: `pack_head NAME INPUT.sofa OUTPUT`. See `assets/hrtf/README.md`.

use earframe_io::output::{self, Existing};
use earframe_io::{measured, pack};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [name, input, target] = &std::env::args().skip(1).collect::<Vec<_>>()[..] else {
        return Err("usage: pack_head NAME INPUT.sofa OUTPUT".into());
    };
    let responses = measured::read(input, None)?.responses;
    Ok(output::write(target, pack::head(name, &responses), Existing::Replace)?)
}
