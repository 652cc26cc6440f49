// Digits, their confidences and their times, as the page shows them.

export const DOUBTFUL = 0.7;
const GROUP_GAP_SECONDS = 0.25;

export const $ = (id) => document.getElementById(id);
export const percent = (chance) => `${Math.floor(100 * chance)}%`;

export function element(tag, text = "", className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

export function place(item, { start, end }, duration) {
  item.style.left = `${(100 * start) / duration}%`;
  item.style.width = `${(100 * (end - start)) / duration}%`;
  return item;
}

// In the groups in which they were said.
export function showDigits(digits, words) {
  const groups = [];
  words.forEach((word, index) => {
    if (!index || word.start - words[index - 1].end > GROUP_GAP_SECONDS) groups.push("");
    groups[groups.length - 1] += digits[index];
  });
  $("digits").replaceChildren(...groups.map((group) => element("span", group)));
}

export function showValue(value) {
  $("digits").replaceChildren(...(value ? [element("span", value)] : []));
}

export function showWords(list, digits, words, duration) {
  const items = words.map((word, index) => {
    const item = element("li", "", word.confidence < DOUBTFUL ? "doubtful" : "");
    item.append(element("b", digits[index]), element("small", percent(word.confidence)));
    return place(item, word, duration);
  });
  list.replaceChildren(...items);
}

export function showAxis(axis, duration, mostTicks = 6) {
  const step = [1, 2, 5, 10, 30, 60].find((each) => duration / each <= mostTicks) ?? 300;
  const ticks = [];
  for (let time = 0; time < duration; time += step) {
    ticks.push(element("span", `${time} s`));
    ticks.at(-1).style.left = `${(100 * time) / duration}%`;
  }
  axis.replaceChildren(...ticks);
}
