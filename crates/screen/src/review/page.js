"use strict";

// One front end for the file and for `rwgan review`, which is `live`. Images are known by their
// indices. Users' text only ever reaches the page through textContent and attributes.
const { names, pictures, live, first } = JSON.parse(document.getElementById("data").textContent);
const PAGE = 60;
const $ = (id) => document.getElementById(id);

// The screen's last word, the user's answers (1 leaves an image out), and how to take those back.
let round = first;
let marked = new Set(round.marked);
const answers = new Map(round.answers);
const history = [];
const skipped = new Set();
let changed = null;
let isStale = false;
let isSaved = true;
let place = { tab: live ? "Questions" : round.sections[0].title, page: 0, question: 0 };
let zoomed = null;

const isOut = (index) => answers.get(index) ?? Number(marked.has(index));
const everyImage = () => [...names.keys()];
const number = (count) => count.toLocaleString("en");
const images = (count) => `${number(count)} image${count === 1 ? "" : "s"}`;

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

// The second click of a double click lands on whatever the first one brought there.
const button = (textContent, act, properties = {}) =>
  element("button", { textContent, onclick: (event) => event.detail > 1 || act(), ...properties });

// Requests go one at a time, so that answers reach the disk in order.
let queue = Promise.resolve();
function request(path, body) {
  const send = async () => {
    const response = await fetch(path, { method: "POST", body: JSON.stringify(body) });
    if (!response.ok) throw new Error(await response.text());
    return response.json();
  };
  const sent = queue.then(send);
  queue = sent.catch(() => {});
  return sent;
}

function complain(what, error) {
  $("error").textContent = `${what}: ${error.message}`;
  $("error").hidden = false;
}

// Each of `changes` is an index and its new answer, or null for none.
function store(changes) {
  const assign = (index, answer) => (answer === null ? answers.delete(index) : answers.set(index, answer));
  const before = changes.map(([index]) => [index, answers.get(index) ?? null]);
  for (const [index, answer] of changes) assign(index, answer);
  [isStale, isSaved] = [live, live];
  if (live) {
    request("answers", changes).then(
      () => ($("error").hidden = true),
      (error) => {
        for (const [index, answer] of before) assign(index, answer);
        complain("That answer was not saved. Is rwgan still running?", error);
        draw();
      },
    );
  }
  return before;
}

function decide(indices, answer) {
  history.push({ before: store(indices.map((index) => [index, answer])), place: { ...place }, round });
}

function undo() {
  const last = history.pop();
  if (!last) return;
  store(last.before);
  if (last.round === round) place = last.place;
  draw();
}

async function learn() {
  try {
    const next = await request("round", [...skipped]);
    const now = new Set(next.marked);
    changed = everyImage().filter((index) => !answers.has(index) && now.has(index) !== marked.has(index));
    changed.sort((a, b) => next.scores[b] - next.scores[a]);
    [round, marked, isStale] = [next, now, false];
    place = { tab: "Progress", page: 0, question: 0 };
  } catch (error) {
    complain("The verdicts were not updated", error);
  }
  draw();
}

function answerQuestion(answer) {
  const index = round.questions[place.question];
  if (index === undefined) return;
  if (answer === null) skipped.add(index);
  decide([index], answer);
  place.question += 1;
  draw();
  if (place.question === round.questions.length) learn();
}

function picture(index, size) {
  const src = live ? `${size}/${index}` : pictures[index] && `data:image/jpeg;base64,${pictures[index]}`;
  return src ? element("img", { src, alt: "" }) : element("span", { className: "absent" }, "Not in this file");
}

function detail(index) {
  const said = answers.has(index) ? "your answer" : round.reasons[round.reason[index]];
  return [`${round.scores[index].toFixed(2)} ${said}`, round.notes[index]].filter(Boolean).join(", ");
}

function tile(index) {
  const show = () => ((zoomed = index), drawZoom());
  const view = button("", show, { className: "view", ariaLabel: `Enlarge ${names[index]}` });
  view.append(picture(index, "thumbnail"));
  const flip = () => (decide([index], 1 - isOut(index)), draw());
  const made = element(
    "div",
    { className: `tile${isOut(index) ? " out" : ""}${answers.has(index) ? " answered" : ""}` },
    view,
    button(isOut(index) ? "Keep" : "Leave out", flip, { className: "flip", id: `flip-${index}` }),
    element("span", { className: "name" }, names[index]),
    element("span", { className: "detail" }, detail(index)),
  );
  made.dataset.name = names[index];
  return made;
}

function grid({ title, note, members, shown = members, isSet }) {
  const pages = Math.max(1, Math.ceil(shown.length / PAGE));
  place.page = Math.min(place.page, pages - 1);
  const [start, turn] = [place.page * PAGE, (page) => ((place.page = page), draw())];
  const onPage = shown.slice(start, start + PAGE);
  const onchange = (event) => turn(Math.max(0, Math.floor(event.target.valueAsNumber || 1) - 1));
  const all = (label, answer) => isSet && button(label, () => (decide(members, answer), draw()));
  const out = members.reduce((sum, index) => sum + isOut(index), 0);
  return element(
    "section",
    {},
    element("div", { className: "bar" }, element("h2", {}, title), all("Leave all out", 1), all("Keep all", 0)),
    element("p", {}, `${note} ${number(out)} of ${images(members.length)} left out.`),
    pages > 1 &&
      element(
        "div",
        { className: "bar pager" },
        button("Previous", () => turn(place.page - 1), { id: "previous", disabled: place.page === 0 }),
        element("input", { type: "number", ariaLabel: "Page", id: "page", min: 1, value: place.page + 1, onchange }),
        `of ${number(pages)}`,
        button("Next", () => turn(place.page + 1), { id: "next", disabled: place.page + 1 === pages }),
      ),
    element("div", { className: "tiles" }, ...onPage.map(tile)),
  );
}

function choices(choose, ...more) {
  return element(
    "div",
    { className: "choices" },
    button("← Leave out", () => choose(1), { className: "reject", id: "reject" }),
    ...more,
    button("Keep →", () => choose(0), { className: "primary", id: "keep" }),
  );
}

function question() {
  const [index, count] = [round.questions[place.question], round.questions.length];
  if (index === undefined) {
    const text = count ? "Learning from your answers…" : "There is nothing more to ask.";
    return element("section", {}, element("p", {}, text));
  }
  if (place.question + 1 < count) new Image().src = `image/${round.questions[place.question + 1]}`;
  return element(
    "section",
    { className: "question" },
    element("h2", {}, `Does this belong? ${place.question + 1} of ${count}`),
    element("div", { className: "large" }, picture(index, "image")),
    choices(answerQuestion, button("Skip ↓", () => answerQuestion(null), { id: "skip" })),
    element("p", { className: "name" }, [names[index], round.notes[index]].filter(Boolean).join(", ")),
    element("p", { className: "keys" }, "Use the arrow keys, and Z to undo. Each answer is saved at once."),
  );
}

function progress() {
  const out = changed.filter(isOut).length;
  const more = () => ((place = { tab: "Questions", page: 0, question: 0 }), draw());
  const summary = element(
    "section",
    { className: "progress" },
    element("h2", {}, `This round left out ${number(out)} more, and brought back ${number(changed.length - out)}`),
    element("p", { id: "estimate" }, round.estimate),
    button("Ten more questions", more, { className: "primary", id: "more", disabled: !round.questions.length }),
  );
  const note = "These changed because of your answers.";
  return [summary, changed.length > 0 && grid({ title: "What changed", note, members: changed })];
}

function sections() {
  const yours = { title: "Your answers", note: "Each is final for its image.", members: [...answers.keys()] };
  return answers.size ? [...round.sections, yours] : round.sections;
}

function content() {
  const wanted = $("search").value.trim().normalize().toLowerCase();
  if (wanted) {
    const members = everyImage().filter((index) => names[index].normalize().toLowerCase().includes(wanted));
    return [grid({ title: "Search", note: "These names match.", members, isSet: true })];
  }
  if (place.tab === "Questions") return [question()];
  if (place.tab === "Progress") return progress();
  return [grid(sections().find(({ title }) => title === place.tab) ?? round.sections[0])];
}

function draw() {
  const focused = document.activeElement?.id;
  const out = everyImage().reduce((sum, index) => sum + isOut(index), 0);
  $("count").textContent = `${number(out)} of ${number(names.length)} left out, ${number(answers.size)} answered`;
  $("undo").disabled = history.length === 0;
  if (live) $("learn").disabled = !isStale;
  const tab = (title, label = title) => {
    const open = () => (($("search").value = ""), (place = { ...place, tab: title, page: 0 }), draw());
    return button(label, open, { ariaCurrent: title === place.tab && !$("search").value ? "page" : null });
  };
  const tabs = sections().map(({ title, members }) => tab(title, `${title} (${number(members.length)})`));
  $("tabs").replaceChildren(...[live && tab("Questions"), changed && tab("Progress"), ...tabs].filter(Boolean));
  $("doubts").replaceChildren(...round.doubts.map((text) => element("p", { className: "doubt" }, `Note: ${text}.`)));
  document.querySelector("main").replaceChildren(...content().filter(Boolean));
  if (focused) $(focused)?.focus({ preventScroll: true });
}

function answerZoomed(answer) {
  decide([zoomed], answer);
  $("zoom").close();
  draw();
}

function drawZoom() {
  $("zoom").replaceChildren(
    element("div", { className: "large" }, picture(zoomed, "image")),
    element("p", { className: "name" }, names[zoomed]),
    element("p", {}, `${isOut(zoomed) ? "Left out" : "Kept"}: ${detail(zoomed)}`),
    choices(answerZoomed, button("Close", () => $("zoom").close(), { autofocus: true })),
  );
  $("zoom").showModal();
}

function download(download, lines) {
  const href = URL.createObjectURL(new Blob(lines, { type: "text/plain" }));
  element("a", { href, download }).click();
  isSaved = true;
}

const cell = (name) => (/[",]/.test(name) ? `"${name.replaceAll('"', '""')}"` : name);

// Takes back either file that this page saves.
async function reopen(file) {
  const lines = (await file.text()).replace(/^\uFEFF/, "").split(/\r?\n/).filter(Boolean);
  const isTable = lines[0] === "name,outlier";
  const said = new Map(isTable ? lines.slice(1).map((it) => [it.slice(0, -2), it.at(-1)]) : lines.map((it) => [it, "1"]));
  const key = (index) => (isTable ? cell(names[index]) : names[index]);
  const known = everyImage().filter((index) => ["0", "1"].includes(said.get(key(index))));
  if (known.length < said.size) {
    return complain(file.name, new Error("it was not saved by this page, or is about other images"));
  }
  const changes = isTable
    ? known.map((index) => [index, Number(said.get(key(index)))])
    : everyImage().map((index) => [index, Number(said.has(key(index)))]).filter(([index, out]) => out !== isOut(index));
  history.push({ before: store(changes), place: { ...place }, round });
  [isSaved, $("error").hidden] = [true, true];
  draw();
}

async function finish() {
  try {
    const lines = await request("finish", null);
    const shown = lines.map((line) => element(line.startsWith(" ") ? "pre" : "p", {}, line.trim()));
    document.body.replaceChildren(element("main", {}, element("section", {}, element("h2", {}, "Finished"), ...shown)));
    document.onkeydown = null;
  } catch (error) {
    complain("rwgan did not answer. Your answers so far are in their file", error);
  }
}

document.onkeydown = (event) => {
  if (event.target.matches("input") || event.altKey || event.repeat) return;
  const answer = { ArrowLeft: 1, ArrowRight: 0, ArrowDown: null }[event.key];
  const isPlain = answer !== undefined && !event.ctrlKey && !event.metaKey;
  if ($("zoom").open) {
    if (!isPlain || answer === null) return;
    answerZoomed(answer);
  } else if (event.key.toLowerCase() === "z") undo();
  else if (isPlain && $("skip")) answerQuestion(answer);
  else if (event.key === "Enter" && $("more") && !event.target.matches("button")) $("more").click();
  else return;
  event.preventDefault();
};
$("undo").onclick = undo;
$("search").oninput = () => ((place.page = 0), draw());
if (live) {
  $("learn").onclick = learn;
  $("finish").onclick = finish;
} else {
  $("save").onclick = () => download("exclude.txt", everyImage().filter(isOut).map((index) => `${names[index]}\n`));
  $("save-answers").onclick = () =>
    download("answers.csv", ["name,outlier\n", ...[...answers].map(([index, out]) => `${cell(names[index])},${out}\n`)]);
  $("open").onclick = () => $("file").click();
  $("file").onchange = ({ target }) => target.files[0] && reopen(target.files[0]).then(() => (target.value = ""));
  addEventListener("beforeunload", (event) => isSaved || event.preventDefault());
}
draw();
