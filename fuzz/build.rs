//! Compiles the fuzz targets, which are C because they go through the ABI.

fn main() {
    println!("cargo::rerun-if-changed=../c_tests");
    cc::Build::new()
        .file("targets.c")
        .includes(["../include", "../c_tests"])
        .warnings_into_errors(true)
        .compile("targets");
}
