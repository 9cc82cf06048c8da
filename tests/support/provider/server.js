// `oidc-provider` on loopback, set up by a JSON file. It prints the path of each request.

import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { text } from "node:stream/consumers";
import Provider from "oidc-provider";

const { port, keys, audience, redirects, people } = JSON.parse(readFileSync(process.argv[2]));
const page = (body) => `<!doctype html><title>Provider</title><link rel="icon" href="data:,">${body}`;

const provider = new Provider(`http://127.0.0.1:${port}`, {
  jwks: { keys },
  clients: [
    {
      client_id: "console",
      token_endpoint_auth_method: "none",
      grant_types: ["authorization_code", "refresh_token"],
      redirect_uris: redirects,
      post_logout_redirect_uris: redirects,
    },
  ],
  claims: { openid: ["sub"], profile: ["preferred_username"] },
  clientBasedCORS: (_, origin) => redirects.includes(`${origin}/`),
  findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub }) }),
  extraTokenClaims: (_, { accountId }) => people[accountId].claims,
  issueRefreshToken: () => true,
  ttl: { AccessToken: (_, { accountId }) => people[accountId].seconds },
  // The provider's own pages load a font from another host.
  renderError: (context, error) => {
    context.body = error;
  },
  features: {
    devInteractions: { enabled: false },
    revocation: { enabled: true },
    rpInitiatedLogout: {
      logoutSource: (context, form) => {
        const button = '<button form="op.logoutForm" name="logout" value="yes">End session</button>';
        context.body = page(form + button);
      },
    },
    resourceIndicators: {
      getResourceServerInfo: (_, resource) => ({
        scope: "profile",
        audience: resource,
        accessTokenFormat: "jwt",
      }),
    },
  },
});

/** Takes whoever names an account for its owner. */
async function logIn(request, response) {
  if (request.method === "GET") {
    response.setHeader("content-type", "text/html");
    return response.end(page('<form method="post"><input name="login" aria-label="Login"></form>'));
  }
  const accountId = new URLSearchParams(await text(request)).get("login");
  const grant = new provider.Grant({ accountId, clientId: "console" });
  grant.addOIDCScope("openid profile offline_access");
  grant.addResourceScope(audience, "profile");
  const result = { login: { accountId }, consent: { grantId: await grant.save() } };
  await provider.interactionFinished(request, response, result);
}

const serve = provider.callback();
createServer((request, response) => {
  console.log(request.url.split("?")[0]);
  (request.url.startsWith("/interaction/") ? logIn : serve)(request, response);
}).listen(port, "127.0.0.1");
