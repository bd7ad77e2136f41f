// node ask.js CLIENT URL KEY: asks the server at URL as that client's users do, and prints the answers.
const { createRequire } = require("node:module");

const [client, url, key] = process.argv.slice(2);
if (new URL(url).hostname !== "127.0.0.1") throw new Error(`${url} is not on loopback`);
// The server speaks plain HTTP, so a client that tries HTTPS has kept Google's address.
require("node:https").request = () => {
  throw new Error("the client was not pointed at loopback");
};

const text = "Nobody asked you 🙄";
const cut = text.slice(0, -1);

const clients = {
  // `google.discoverAPI` of the googleapis package is this class, here without all the other APIs.
  async google() {
    const { Discovery } = require("googleapis-common");
    const create = await new Discovery({}).discoverAPI(`${url}/$discovery/rest?version=v1alpha1`);
    const { comments } = create({}, {});
    const ask = (method, resource) => comments[method]({ key, resource }).then(({ data }) => data);
    const analyze = (text, requestedAttributes) => ask("analyze", { comment: { text }, requestedAttributes });
    return {
      several: await analyze(text, { TOXICITY: {}, INSULT: {}, THREAT: {} }),
      cut: await analyze(cut, { TOXICITY: {} }),
      refused: await analyze(text, { THREAT: {} }).catch(({ message }) => message),
      suggested: await ask("suggestscore", {
        comment: { text },
        attributeScores: { TOXICITY: { summaryScore: { value: 0 } } },
        clientToken: "41",
      }),
    };
  },

  // It has no setting for the address, so its axios is given one.
  async "perspective-api-client"() {
    const axios = createRequire(require.resolve("perspective-api-client"))("axios");
    axios.interceptors.request.use((request) => ({ ...request, url: url + new URL(request.url).pathname }));
    const Perspective = require("perspective-api-client");
    const perspective = new Perspective({ apiKey: key });
    return {
      several: await perspective.analyze(text, { attributes: ["toxicity", "insult", "threat"] }),
      cut: await perspective.analyze(cut),
      refused: await perspective.analyze(text, { attributes: ["threat"] }).catch(({ message }) => message),
    };
  },
};

clients[client]().then((answers) => console.log(JSON.stringify(answers)));
