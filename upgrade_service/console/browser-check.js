// Tells a browser that it is too old. This is ES5 and no module, so that any browser can run it.
// biome-ignore-all lint/complexity/useArrowFunction: ES5 has none
// biome-ignore-all lint/complexity/useOptionalChain: ES5 has none

(function () {
  var notice = document.createElement("p");
  notice.className = "too-old";
  notice.setAttribute("role", "alert");
  notice.textContent =
    "This browser is too old for this page. Use Chrome or Edge 87 or later, or a current Firefox.";

  function tell() {
    document.body.insertBefore(notice, document.body.firstChild);
  }

  // `inset` came with Chromium 87.
  if (!(window.CSS && CSS.supports("inset", "0") && window.HTMLDialogElement)) tell();
  // The content policy forbids trying syntax out, so wait for a module that cannot be parsed.
  window.addEventListener("error", function (event) {
    if (document.readyState !== "complete" && event.error instanceof SyntaxError) tell();
  });
})();
