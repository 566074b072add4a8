//! The jobs as a program calls them.

use std::fs;
use std::sync::{Arc, Mutex};

use rwgan::{Cancel, Context, Event, Loader, Outcome, Sample, Screen, Source, Task, Train};

use crate::harness::Folder;
use crate::screening::SHORT;

impl Folder {
    /// A context in which `listener` may cancel the job, with a cache of its own.
    fn context(&self, mut listener: impl FnMut(Event, &Cancel) + Send + 'static) -> Context {
        let (cancel, loader) = (Cancel::default(), Loader::default().cache(self.path("own-cache")));
        let context =
            Context::default().with_loader(loader.offline(true)).cancel_on(cancel.clone());
        context.on_event(move |event| listener(event, &cancel))
    }

    /// `rwgan train photos` with [`SHORT`].
    fn train(&self, out: &str) -> Train {
        let train = SHORT
            .split_whitespace()
            .skip(1)
            .step_by(2)
            .fold(Train::new(self.path("photos")), Train::set);
        train.set(format!("screen.weights={}", self.path("weights").display())).out(self.path(out))
    }
}

fn starts(event: &Event, is_wanted: impl Fn(&Task) -> bool) -> bool {
    matches!(event, Event::Started { task, .. } if is_wanted(task))
}

#[test]
fn a_program_trains_what_the_command_does_and_reads_everything_once() {
    let folder = Folder::with_photos();
    folder.succeeds(&format!("train photos {SHORT} --out command"));
    folder.succeeds("sample command --out command.png");

    let (events, paths) =
        (Arc::new(Mutex::new(Vec::new())), ["photos", "weights"].map(|it| folder.path(it)));
    let heard = events.clone();
    let context = folder.context(move |event, _| {
        // By now the folder has been decoded, and both networks have been loaded.
        if matches!(&event, Event::Note(line) if line.starts_with("Time")) {
            paths.iter().for_each(|path| fs::rename(path, path.with_extension("gone")).unwrap());
        }
        heard.lock().unwrap().push(event);
    });
    let trained = folder.train("program").run(&context).unwrap();
    Sample::new(trained.run.path(), folder.path("program.png")).run(&context).unwrap();

    assert_eq!((trained.outcome, trained.steps), (Outcome::Finished, 6));
    assert_eq!(trained.overview.unwrap().screen.unwrap().outliers, 5);
    folder.assert_same_result("program", "command");
    assert!(folder.read("program.png") == folder.read("command.png"));
    assert!(folder.read("program/screen.csv") == folder.read("command/screen.csv"));
    let events = events.lock().unwrap();
    let count =
        |is_wanted: fn(&Task) -> bool| events.iter().filter(|it| starts(it, is_wanted)).count();
    assert_eq!(count(|task| matches!(task, Task::Import(_))), 1);
    assert_eq!(count(|_| true), events.iter().filter(|&event| *event == Event::Finished).count());
}

#[test]
fn a_file_that_is_renamed_during_the_import_gets_no_other_images_verdict() {
    // The first run leaves the images in the cache, but only in the shape that it trains on.
    let folder = Folder::with_photos();
    let unscreened = folder.train("unscreened").set("data.size=32").set("screen.enabled=false");
    unscreened.run(&folder.context(|_, _| {})).unwrap();
    let mut swap = Some(["0.png", "spare", "=junk0.png"].map(|it| folder.path("photos").join(it)));
    let context = folder.context(move |event, _| {
        if let Some([a, spare, b]) =
            swap.take_if(|_| starts(&event, |it| matches!(it, Task::Import(_))))
        {
            [(&a, &spare), (&b, &a), (&spare, &b)]
                .iter()
                .for_each(|(from, to)| fs::rename(from, to).unwrap());
        }
    });
    folder.train("run").set("data.size=32").run(&context).unwrap();
    folder.train("settled").set("data.size=32").run(&context).unwrap();
    folder.assert_same_result("run", "settled");
}

#[test]
fn every_stage_can_be_cancelled() {
    let folder = Folder::with_photos();
    let stages: [fn(&Task) -> bool; 2] =
        [|task| matches!(task, Task::Import(_)), |task| matches!(task, Task::Screen(_))];
    let cancelling_at = |stage: fn(&Task) -> bool| {
        let mut is_over = false;
        folder.context(move |event, cancel| {
            assert!(!is_over || event == Event::Finished, "{event:?} came after the request");
            if starts(&event, stage) {
                cancel.request();
                is_over = !starts(&event, |task| *task == Task::Sample);
            }
        })
    };
    let mut screen = Screen::new(Source::Path(folder.path("photos")));
    (screen.settings.weights, screen.table) =
        (Some(folder.path("weights")), Some(folder.path("a.csv")));
    for stage in stages {
        assert!(screen.run(&cancelling_at(stage)).unwrap_err().is_cancelled());
        assert!(!folder.path("a.csv").exists());
    }
    fs::remove_dir_all(folder.path("own-cache")).unwrap();
    for stage in stages {
        let train = folder.train("runs/new");
        assert!(train.run(&cancelling_at(stage)).unwrap_err().is_cancelled());
        assert!(!folder.path("runs").exists());
    }

    let context = folder.context(|event, cancel| {
        if matches!(event, Event::Advanced { done: 3, left: Some(_) }) {
            cancel.request();
        }
    });
    let trained = folder.train("run").run(&context).unwrap();
    assert_eq!((trained.outcome, trained.steps), (Outcome::Interrupted, 3));
    let sample = Sample::new(folder.path("run"), folder.path("a.png"));
    assert!(sample.run(&cancelling_at(|task| *task == Task::Sample)).unwrap_err().is_cancelled());
    assert!(!folder.path("a.png").exists());
    Train::resume(folder.path("run")).run(&folder.context(|_, _| {})).unwrap();
    folder.succeeds(&format!("train photos {SHORT} --out whole"));
    folder.assert_same_result("run", "whole");
}
