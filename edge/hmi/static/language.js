// The buttons that choose a language.

addEventListener("click", async ({ target }) => {
  const tag = target.closest("button")?.dataset.language;
  if (!tag) return;
  // Without contact the page stays as it is, and its own banner says so.
  const response = await fetch(`/language/${tag}`, { method: "POST" }).catch(() => null);
  if (response?.ok) location.replace(location.pathname.replace("/once", "") + location.search);
});
