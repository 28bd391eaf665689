//! No file that a run depends on is its output, or is removed.

use crate::support::*;

#[test]
fn the_codebook_is_never_the_output() {
    let sandbox = Sandbox::new();
    sandbox.ok("aifvz train -o book a > /dev/null; ln book hard; ln -s book soft; aifvz a");
    sandbox.ok("cp a.aifvz book.aifvz");
    let book = sandbox.read("book");
    for args in ["a -o book", "a -o hard", "a -o soft", "-c a >> book", "-d book.aifvz"] {
        for name in ["book", "soft"] {
            sandbox.fails(&format!("aifvz -f --rm --codebook {name} {args}"), "is the codebook");
        }
    }
    assert!(sandbox.read("book") == book && sandbox.read("a") == text());
}

#[test]
fn the_codebook_is_never_removed() {
    for (inputs, note) in [("-r d", "left alone"), ("d/*", "kept")] {
        let sandbox = Sandbox::new();
        sandbox.ok("mkdir d; cp a d; aifvz train -o d/book a > /dev/null; ln -s d/book link");
        let output = sandbox.bash(&format!("aifvz --rm --codebook link --detached {inputs}"));
        assert!(output.status.success());
        assert_eq!(stderr(&output), format!("aifvz: d/book: {note}, since it is the codebook\n"));
        assert!(sandbox.ok("test ! -e d/a; aifvz -dc --codebook link d/a.aifvz") == text());
    }
}

#[test]
fn an_input_is_not_replaced_before_it_is_read() {
    let sandbox = Sandbox::new();
    sandbox.write("a.aifvz", "precious");
    sandbox.fails("aifvz -f --rm a a.aifvz", "a: the output a.aifvz is another of the inputs");
    assert_eq!(sandbox.ok("aifvz -dc a.aifvz.aifvz"), b"precious");
    sandbox.fails("echo b > b; aifvz -c a b >> b", "is another of the inputs");
    assert!(sandbox.read("a") == text() && sandbox.read("b") == b"b\n");
}

#[test]
fn the_output_of_a_removed_source_is_not_replaced() {
    let sandbox = Sandbox::new();
    sandbox.ok("aifvz --rm -S .z a; echo other | aifvz > a.aifvz");
    sandbox.fails("aifvz -df --rm -S .z a.z a.aifvz", "the output a is all that is left");
    assert!(sandbox.names() == ["a", "a.aifvz"] && sandbox.read("a") == text());
}

#[test]
fn a_codebook_never_takes_the_place_of_what_it_is_made_from() {
    let sandbox = Sandbox::new();
    sandbox.ok("seq 3 > w; ln -s a soft");
    for args in [
        "train a -o a",
        "train a -o soft",
        "train - -o a < a",
        "train a -o - 1<> a",
        "train a -o /dev/fd/3 3<> a",
        "build --delay 2 --weights-file w -o w",
    ] {
        sandbox.fails(&format!("aifvz {args} -f"), "is the input file itself");
    }
    assert!(sandbox.read("a") == text() && sandbox.read("w") == b"1\n2\n3\n");
}
