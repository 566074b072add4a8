//! Launchers, file systems, proxies and model hubs, as clusters have them. All are stand-ins.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::thread::{self, JoinHandle};

use crate::harness::{Folder, expect};

#[test]
#[cfg(not(feature = "mpi"))]
fn copies_from_a_launcher_fail_without_mpi() {
    let folder = Folder::new();
    let train = |variable, copies| {
        folder.command("train tiny.toml --out run").env(variable, copies).output().unwrap()
    };
    for variable in ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"] {
        expect(train(variable, "4"), 2, &["4 copies", "--features mpi", variable]);
    }
    assert!(!folder.path("run").exists());
    // A batch script has this whether or not it starts several.
    expect(train("SLURM_NTASKS", "4"), 0, &[]);
}

#[test]
#[cfg(not(feature = "mpi"))]
fn a_launcher_that_states_only_the_rank_is_noticed() {
    let folder = Folder::new();
    let train = |variable, rank| {
        let arguments = format!("train tiny.toml --set train.steps=1 --out {variable}");
        folder.command(&arguments).env(variable, rank).output().unwrap()
    };
    for variable in ["PMIX_RANK", "PMI_ID", "PALS_RANKID"] {
        expect(train(variable, "1"), 2, &["several copies", variable]);
        expect(train(variable, "0"), 0, &["trains alone", variable]);
    }
    expect(train("PMI_PORT", "login:4000"), 0, &["trains alone"]);
}

#[test]
#[cfg(all(unix, not(feature = "mpi")))]
fn a_command_typed_into_a_slurm_shell_is_no_rank() {
    let folder = Folder::new();
    let train = |prefix| {
        let script = format!("export SLURM_TASK_PID=$$; {prefix} \"$0\" train tiny.toml; exit $?");
        let mut shell = folder.program("sh");
        shell.envs([("SLURM_PTY_PORT", "4000"), ("SLURM_STEP_NUM_TASKS", "4"), ("PMIX_RANK", "0")]);
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_rwgan")]).output().unwrap()
    };
    expect(train(""), 0, &[]);
    expect(train("exec"), 2, &["4 copies"]);
    expect(train("OMPI_COMM_WORLD_SIZE=2"), 2, &["2 copies"]);
}

#[test]
#[cfg(target_os = "linux")]
fn training_goes_on_where_files_cannot_be_locked() {
    let folder = Folder::new();
    folder.write(
        "flock.c",
        "#include <errno.h>\nint flock(int fd, int how) { errno = WHY; return -1; }",
    );
    // The last is the kernel's own ENOTSUPP, which Lustre and NFS let out.
    for why in ["ENOLCK", "ENOSYS", "524"] {
        let arguments = ["-shared", "-fPIC", "flock.c", "-o", "flock.so", &format!("-DWHY={why}")];
        expect(folder.program("cc").args(arguments).output().unwrap(), 0, &[]);
        let mut train = folder.command(&format!("train tiny.toml --out {why}"));
        train.env("LD_PRELOAD", folder.path("flock.so"));
        expect(train.output().unwrap(), 0, &["cannot lock", "nothing else trains"]);
    }
    assert_eq!(folder.list("cache/images").len(), 2, "the images and their lock");
}

type Greeting = fn(&mut TcpStream) -> io::Result<String>;

/// Answers so many requests with `reply`, each after a `greeting`, and returns all that it was told.
fn serve(requests: usize, greeting: Greeting, reply: &'static str) -> (String, JoinHandle<String>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let answer = move |_| {
        let (mut stream, _) = listener.accept().unwrap();
        let greeted = greeting(&mut stream).unwrap();
        let lines = BufReader::new(&stream).lines().map_while(Result::ok);
        let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
        stream.write_all(reply.as_bytes()).unwrap();
        greeted + &head.join("\n")
    };
    (address, thread::spawn(move || (0..requests).map(answer).collect()))
}

/// `rwgan` online, with none of the user's proxies.
fn online(folder: &Folder, arguments: &str) -> std::process::Command {
    let mut command = folder.command(arguments);
    for variable in ["ALL_PROXY", "HTTPS_PROXY", "HTTP_PROXY", "NO_PROXY", "RWGAN_OFFLINE"] {
        command.env_remove(variable).env_remove(variable.to_lowercase());
    }
    command
}

#[test]
fn a_socks_proxy_carries_the_download_and_a_mistyped_one_is_not_bypassed() {
    fn socks5(stream: &mut TcpStream) -> io::Result<String> {
        let read = |len| {
            let mut bytes = vec![0; len];
            stream.try_clone()?.read_exact(&mut bytes).map(|()| bytes)
        };
        let methods = read(2)?[1];
        read(methods.into())?;
        stream.try_clone()?.write_all(&[5, 0])?;
        let len = read(5)?[4];
        let host = String::from_utf8_lossy(&read(usize::from(len) + 2)?).into();
        stream.try_clone()?.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0]).map(|()| host)
    }
    let (proxy, heard) = serve(2, socks5, "HTTP/1.1 404 No\r\nContent-Length: 0\r\n\r\n");
    let folder = Folder::new();
    let inspect = |proxy: String| {
        let mut command = online(&folder, "data inspect mnist");
        command
            .env("RWGAN_MIRROR", "http://mirror.invalid")
            .env("ALL_PROXY", proxy)
            .output()
            .unwrap()
    };
    expect(inspect(format!("socks5h://{proxy}")), 1, &["HTTP status 404"]);
    assert!(heard.join().unwrap().starts_with("mirror.invalid"));
    expect(inspect(format!("sox://{proxy}")), 1, &["ALL_PROXY is not a proxy's address"]);
}

#[test]
fn the_hub_gets_the_token_and_its_login_page_is_not_kept() {
    let page = "HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: 5\r\n\r\nlogin";
    let (hub, heard) = serve(3, |_| Ok(String::new()), page);
    let folder = Folder::new();
    let fid = |variables: &[(&str, &str)]| {
        let mut command = online(&folder, "fid images.idx images.idx --features dinov2-base");
        command.env("HF_ENDPOINT", format!("http://{hub}")).env_remove("HF_HUB_CACHE");
        command.env("HUGGINGFACE_HUB_CACHE", folder.path("old-hub")).env_remove("HF_HUB_OFFLINE");
        command.envs(variables.iter().copied()).output().unwrap()
    };
    expect(fid(&[("HF_TOKEN", "secret")]), 1, &["checksum"]);
    let heard = heard.join().unwrap();
    assert!(heard.contains("/resolve/f9e44c81") && heard.contains("Bearer secret"), "{heard}");
    assert_eq!(folder.list("cache/downloads/dinov2-base"), ["model.safetensors.lock"]);

    // The token that a login stored, and a proxy that is not for this host.
    let (hub, heard) = serve(3, |_| Ok(String::new()), page);
    folder.write("home/token", "stored\n");
    let (endpoint, root) = (format!("http://{hub}"), folder.path(""));
    let variables = [
        ("HF_ENDPOINT", &*endpoint),
        (if cfg!(windows) { "USERPROFILE" } else { "HOME" }, root.to_str().unwrap()),
        ("PLACE", "home"),
        ("HF_HOME", "~/$PLACE"),
        ("HF_TOKEN", ""),
        ("ALL_PROXY", "socks5://proxy.invalid:1"),
        ("no_proxy", "localhost, 127.0.0.0/8"),
    ];
    expect(fid(&variables), 1, &["checksum"]);
    assert!(heard.join().unwrap().contains("Bearer stored"));

    expect(fid(&[("TRANSFORMERS_OFFLINE", "1")]), 1, &["switched off"]);
    folder.write("old-hub/models--facebook--dinov2-base/snapshots/main/model.safetensors", "no");
    expect(fid(&[]), 1, &["old-hub"]);
}
