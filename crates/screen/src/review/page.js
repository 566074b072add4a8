"use strict";

// Users' text only ever reaches the page through textContent and attributes.
const { names, marked, details, thumbnails, sections } = JSON.parse(
  document.getElementById("data").textContent,
);
const PAGE = 36;
const screened = new Uint8Array(names.length);
for (const index of marked) screened[index] = 1;
const isOut = screened.slice();
let isSaved = true;

const element = (tag, properties, ...children) => {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
};
const number = (count) => count.toLocaleString("en");
const button = (textContent, onclick) => element("button", { textContent, onclick });

// Each brings one part of the page up to date with isOut.
const painters = [];
const paint = () => painters.forEach((painter) => painter());

function decide(indices, verdict) {
  for (const index of indices) isOut[index] = verdict;
  isSaved = false;
  paint();
}

function tile(index) {
  const made = element(
    "button",
    {
      className: "tile",
      title: `${names[index]}\n${details[index]}`,
      onclick: () => decide([index], 1 - isOut[index]),
    },
    element("img", { src: `data:image/jpeg;base64,${thumbnails[index]}`, alt: "" }),
    element("span", { className: "name" }, names[index].split("/").pop()),
    element("span", { className: "detail" }, details[index]),
  );
  made.dataset.name = names[index];
  painters.push(() => {
    made.setAttribute("aria-pressed", isOut[index] === 1);
    made.classList.toggle("overruled", isOut[index] !== screened[index]);
  });
  return made;
}

function section({ title, note, members, shown, isSide }) {
  const tiles = element("div", { className: "tiles" });
  const more = button("Show more", () => {
    const count = tiles.childElementCount;
    tiles.append(...shown.slice(count, count + PAGE).map(tile));
    more.hidden = count + PAGE >= shown.length;
    paint();
  });
  const tally = element("span", { className: "tally" });
  painters.push(() => {
    const out = members.reduce((sum, index) => sum + isOut[index], 0);
    tally.textContent = `${number(out)} of ${number(members.length)} left out`;
  });
  const actions = [
    button("Leave all out", () => decide(members, 1)),
    button("Keep all", () => decide(members, 0)),
  ];
  more.onclick();
  return element(
    "section",
    { className: isSide ? "half" : "" },
    element("div", { className: "bar" }, element("h2", {}, title), tally, ...(isSide ? [] : actions)),
    element("p", {}, note),
    tiles,
    more,
  );
}

function save() {
  const lines = names.filter((_, index) => isOut[index]).map((name) => `${name}\n`);
  const href = URL.createObjectURL(new Blob(lines, { type: "text/plain" }));
  element("a", { href, download: "exclude.txt" }).click();
  isSaved = true;
}

document.querySelector("main").append(...sections.map(section));
painters.push(() => {
  const out = isOut.reduce((sum, verdict) => sum + verdict, 0);
  const changed = isOut.reduce((sum, verdict, index) => sum + (verdict ^ screened[index]), 0);
  document.getElementById("count").textContent =
    `${number(out)} of ${number(names.length)} left out, ${number(changed)} overruled`;
});
paint();
document.getElementById("save").onclick = save;
addEventListener("beforeunload", (event) => isSaved || event.preventDefault());
