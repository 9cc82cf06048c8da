// The form with which an agent gives a free upgrade outside any clear.

import { field, h, options } from "../../lib/dom.js";
import { capital } from "../../lib/format.js";
import { ask, dryRun } from "../dialogs/question.js";

/**
 * Return the form for a free upgrade of `passenger` to one of `cabins`, which the service allows.
 */
export function handAwardForm(desk, { passenger, cabins }, done) {
  const listed = cabins.map(({ name, open }) => [name, `${capital(name)} (${open} open)`]);
  const cabin = h("select", {}, options(listed));
  const note = h("input", { required: true, maxlength: 1000, pattern: ".*\\S.*" });

  function onsubmit(event) {
    event.preventDefault();
    const [name, cabinName] = [desk.name(passenger.id), capital(cabin.value)];
    const award = { type: "award", passenger: passenger.id, cabin: cabin.value, note: note.value };
    ask(desk, `Award the seat: ${name}`, dryRun(desk, award), () => ({
      title: `Upgrade ${name} to ${cabinName}?`,
      about: name,
      body: h("p", {}, "They pass everyone who is waiting."),
      label: "Award the seat",
      done: () => {
        done();
        return { text: `${name} is upgraded to ${cabinName} at no charge.` };
      },
    }));
  }

  return h(
    "form.stack",
    { onsubmit },
    h("h3", {}, "Award by hand"),
    field("Cabin", cabin),
    field("Why? This goes in the log, so name nobody", note),
    h(
      "div.actions",
      {},
      h("button.primary", {}, "Review"),
      h("button", { type: "button", onclick: done }, "Cancel"),
    ),
  );
}
