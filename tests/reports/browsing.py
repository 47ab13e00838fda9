"""What a reader in a browser could not see or reach."""

_TEXTS = """
const texts = [], walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
while (walker.nextNode()) {
  const node = walker.currentNode;
  if (node.data.trim() && node.parentElement.checkVisibility()) texts.push(node);
}
"""
_CUT_OFF = """
const beyond = (inner, outer) => inner.right > outer.right + 1 || inner.left < outer.left - 1;
const screen = { left: 0, right: document.documentElement.clientWidth };
const lost = texts.filter((node) => {
  const range = document.createRange();
  range.selectNode(node);
  const box = range.getBoundingClientRect(), cell = node.parentElement.closest("td, th, section");
  return beyond(box, screen) || (cell && beyond(box, cell.getBoundingClientRect()));
}).map((node) => node.data);
const images = [...document.images].filter((one) => beyond(one.getBoundingClientRect(), screen));
const scrolls = document.documentElement.scrollWidth > screen.right ? ["the page scrolls"] : [];
return [...lost, ...images.map((one) => one.alt), ...scrolls];
"""
# WCAG 2.2, success criterion 1.4.3.
_FAINT = """
const channels = (colour) => colour.match(/[\\d.]+/g).map(Number);
const luminance = (colour) => channels(colour).slice(0, 3).map((value) => value / 255)
  .map((value) => (value <= 0.04045 ? value / 12.92 : ((value + 0.055) / 1.055) ** 2.4))
  .reduce((sum, value, n) => sum + value * [0.2126, 0.7152, 0.0722][n], 0);
const behind = (element) => {
  const colour = element ? getComputedStyle(element).backgroundColor : "rgb(255, 255, 255)";
  return channels(colour)[3] === 0 ? behind(element.parentElement) : colour;
};
const isFaint = (element, part) => {
  const style = getComputedStyle(element, part);
  const [dark, light] = [style.color, behind(element)].map(luminance).sort((a, b) => a - b);
  return (light + 0.05) / (dark + 0.05) < 4.5 || parseFloat(style.fontSize) < 12;
};
return texts.filter(({ parentElement: one }) => isFaint(one) || isFaint(one, "::before"))
  .map((node) => node.data);
"""


def cut_off(tab):
    """Text and pictures that leave the screen, or their own cell."""
    return tab.evaluate(f"() => {{ {_TEXTS} {_CUT_OFF} }}")


def faint(tab):
    """Text with a contrast under 4.5 to 1, or smaller than 9 points."""
    return tab.evaluate(f"() => {{ {_TEXTS} {_FAINT} }}")


def open_all(tab):
    tab.evaluate("document.querySelectorAll('details').forEach(one => one.open = true)")
