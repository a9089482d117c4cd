//! Sets `cfg(optimised)`. An unoptimised build gives every inlined call its own stack slots, so a membrane's
//! arithmetic, inlined whole, would overflow the stack of a thread.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(optimised)");
    if std::env::var("OPT_LEVEL").is_ok_and(|level| level != "0") {
        println!("cargo::rustc-cfg=optimised");
    }
}
