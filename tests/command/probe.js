// Looks at the page in the frame as a reader would, and leaves what it saw as JSON in the title of this one.
window.addEventListener("load", () => {
  const page = /** @type {Document} */ (document.querySelector("iframe")?.contentDocument);
  /** @type {(selector: string) => HTMLElement[]} */
  const all = (selector) => Array.from(page.querySelectorAll(selector));
  /** @type {(colour: string) => number} */
  const brightness = (colour) => Number(colour.match(/\d+/)?.[0]);

  const source = all(".line").map((line) => line.innerText);
  const reasons = all(".site").map((site) => {
    site.focus();
    return all(".tip").filter((tip) => tip.checkVisibility()).map((tip) => tip.innerText).join("|");
  });
  const seen = {
    source,
    reasons,
    signatures: all(".signature").map((signature) => signature.innerText),
    dark: brightness(getComputedStyle(page.body).backgroundColor) < brightness(getComputedStyle(page.body).color),
    drawn: all(".bar span, circle, polyline").filter((mark) => mark.getBoundingClientRect().width > 0).length,
    foreign: all("script, img, link, iframe, [src], [onerror]").length,
  };
  document.title = JSON.stringify(seen);
});
