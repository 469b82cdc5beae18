// What the pages do beyond their plots: going to a span of time, and copying.
"use strict";
{
  const all = (selector) => [...document.querySelectorAll(selector)];

  Plots.drawn.then(Plots.link).then(({ showSpan, onMark }) => {
    // These are links, so the browser scrolls to their sections, moves the focus there, and can go back.
    for (const link of all(".go")) link.addEventListener("click", () => showSpan(+link.dataset.start, +link.dataset.end));
    onMark((name, start, end) => {
      showSpan(start, end);
      const section = all(".evidence").find((each) => each.dataset.name === name);
      if (section) location.assign(`#${section.id}`);
    });
  });

  for (const button of all(".copy")) {
    button.onclick = async () => {
      getSelection().selectAllChildren(button.previousElementSibling);
      // Only a secure page has the clipboard's own interface.
      await (navigator.clipboard?.writeText(button.previousElementSibling.textContent) ?? document.execCommand("copy"));
      button.textContent = "copied";
    };
  }
}
