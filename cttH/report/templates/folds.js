// A chart has no width while it is folded away, so it is drawn again when its part opens.
document.addEventListener("toggle", () => window.dispatchEvent(new Event("resize")), true);

// Paper cannot be unfolded, so every part opens for printing.
window.addEventListener("beforeprint", () => {
  const closed = document.querySelectorAll("details:not([open])");
  for (const each of closed) each.open = true;
  window.dispatchEvent(new Event("resize"));
  window.addEventListener("afterprint", () => closed.forEach((each) => (each.open = false)), { once: true });
});
