//! Checks the examples in `--help` against the parser.

use clap::{Command, CommandFactory, Parser};

use crate::Cli;

fn check(command: &mut Command, words: &[&str]) {
    let help = command.render_long_help().to_string();
    let examples = help.lines().skip_while(|line| !line.starts_with("Example"));
    let examples: Vec<_> =
        examples.filter_map(|line| line.find("rwgan ").map(|at| &line[at..])).collect();
    let own = words.join(" ");
    assert!(examples.iter().any(|line| line.starts_with(&own)), "`{own} --help` has no example");
    for example in examples {
        let words = shlex::split(example).expect(example);
        let arguments = words.iter().take_while(|word| ![">", "|"].contains(&word.as_str()));
        if let Err(error) = Cli::try_parse_from(arguments) {
            panic!("`{example}` is refused: {error}");
        }
    }
    for inner in command.get_subcommands_mut().filter(|inner| inner.get_name() != "help") {
        let name = inner.get_name().to_owned();
        check(inner, &[words, &[&name]].concat());
    }
}

#[test]
fn every_command_has_an_example_that_parses() {
    check(&mut Cli::command(), &["rwgan"]);
}
