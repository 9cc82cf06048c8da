// Shows a notice in a browser that is too old for the page.
// This file must parse in such a browser, so it is ES2015 with no imports.

// `Intl.DisplayNames` is the newest feature that the page needs.
if (!Intl.DisplayNames) {
  const read = (path, headers) => fetch(path, { headers }).then((reply) => reply.json());
  const authorization = `Bearer ${location.hash.match(/[\w-]{43,}[a-z\d]/i)}`;
  const base = (tag) => String(tag).toLowerCase().split("-")[0];
  Promise.all([read("brand.json", {}), read("request", { authorization }).catch(() => ({}))])
    .then(([{ languages }, { language }]) => {
      const offered = (wish) =>
        languages.find((tag) => tag === wish) || languages.find((tag) => base(tag) === base(wish));
      document.documentElement.lang = offered(language) || offered(navigator.language) || "en";
      return read(`words/${document.documentElement.lang}.json`, {});
    })
    .then((words) => {
      Object.assign(document.querySelector("main p"), { dir: "auto", textContent: words.too_old });
    });
}
