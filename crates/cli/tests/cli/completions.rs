//! `completions`.

use crate::harness::Folder;
#[cfg(target_os = "linux")]
use crate::harness::expect;

#[test]
fn every_shell_gets_the_options() {
    let folder = Folder::new();
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        assert!(folder.succeeds(&format!("completions {shell}")).stdout.contains("truncation"));
    }
    folder.fails("completions csh", 2, &["bash", "zsh"]);
}

#[test]
#[cfg(target_os = "linux")]
fn bash_completes_commands_and_options() {
    let folder = Folder::new();
    folder.write("rwgan.bash", folder.succeeds("completions bash").stdout);
    let script = r#"source rwgan.bash; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
        _rwgan rwgan "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}""#;
    for (typed, offered) in [("rep", "report"), ("data ex", "export"), ("train --res", "--resume")]
    {
        let mut bash = folder.program("bash");
        bash.args(["-c", script, "bash", "rwgan"]).args(typed.split(' '));
        assert_eq!(expect(bash.output().unwrap(), 0, &[]).stdout.trim(), offered);
    }
}
