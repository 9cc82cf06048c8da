// A booking system's first sale. It must compile with no cast and no check of an id for null.

import createClient from "openapi-fetch";
import type { components, paths } from "./service.js";

declare const process: { argv: string[] };
type Schemas = components["schemas"];

const [baseUrl, key, flight, departs_at] = process.argv.slice(2);
const service = createClient<paths>({ baseUrl, headers: { Authorization: `Bearer ${key}` } });

async function answer<T>(call: Promise<{ data?: T; error?: unknown }>): Promise<T> {
  const { data, error } = await call;
  if (data === undefined) throw new Error(JSON.stringify(error));
  return data;
}

const now = new Date().toISOString();
const event = (id: string) => ({ id, flight, occurred_at: now });
const passenger = "ann";
const currency = "USD";
const choices = [{ cabin: "business", channel: "cash", up_to: 300.5 }];
await answer(
  service.POST("/v1/events", {
    body: [
      { ...event("1"), type: "flight.updated", departs_at, destination: "JFK", policy: "default" },
      { ...event("2"), type: "cabin.updated", cabin: "business", capacity: 1, sold: 0 },
      { ...event("3"), type: "passenger.booked", passenger, cabin: "economy" },
      { ...event("4"), type: "passenger.status", passenger, status: "checked_in" },
      { ...event("5"), type: "preferences.set", passenger, choices, requested_at: now, currency },
    ],
  }),
);

const params = { path: { flight } };
const preview = await answer(service.GET("/v1/flights/{flight}/preview", { params }));
const clear = await answer(
  service.POST("/v1/flights/{flight}/clears", { params, body: { phase: "gate" } }),
);
const explanation = await answer(
  service.GET("/v1/flights/{flight}/clears/{clear}/passengers/{passenger}", {
    params: { path: { flight, clear: clear.id, passenger } },
  }),
);
const award = await answer(
  service.POST("/v1/flights/{flight}/awards/{award}/confirm", {
    params: { path: { flight, award: clear.awards[0].id } },
  }),
);

// @ts-expect-error: an award in a preview has no id
const previewed: string = preview.awards[0].id;
// @ts-expect-error: a clear needs its phase
const _: Schemas["ClearRequest"] = {};
const state: string = award.state;

console.log(JSON.stringify({ previewed, explained: explanation.award?.id, id: award.id, state }));
