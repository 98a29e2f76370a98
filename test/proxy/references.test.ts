import { once } from "node:events";
import { get } from "node:http";
import { connect } from "node:http2";
import { json } from "node:stream/consumers";
import { describe, expect, test } from "vitest";
import { refusal } from "../support/http.ts";
import { connected, createWorld } from "../support/world.ts";

const world = await createWorld();
const [provider, consumer] = [await world.peer({ inway: true }), await world.peer({ outway: true })];

/** The next call gets this status and these headers. Any other is told which target it had. */
let next = null;
const { url } = await world.service((request, response) => {
  const [status, headers] = next ?? [200, {}];
  next = null;
  response.writeHead(status, headers).end(status === 200 ? request.url : `See ${headers.location}`);
});
const { host, hostname } = new URL(url);
const grants = {};
for (const [name, path] of Object.entries({ root: "", soap: "/ws/Permits", api: "/api/" })) {
  grants[name] = { "fsc-grant-hash": (await connected(consumer, provider, name, url + path)).grantHash };
}

describe("the bare path", () => {
  test.for([
    ["soap", "?wsdl", "/ws/Permits?wsdl"],
    ["soap", "/", "/ws/Permits"],
    ["soap", "/7", "/ws/Permits/7"],
    ["api", "", "/api/"],
    ["root", "?a", "/?a"],
  ])("of %s, with '%s', leads to %s", async ([name, rest, expected]) => {
    expect((await consumer.call(`/${name}${rest}`)).text).toBe(expected);
    expect((await consumer.call(`/${rest.replace(/^\//, "")}`, { headers: grants[name] })).text).toBe(expected);
  });

  test("of a Service that a release stored keeps its slash until it is replaced", async () => {
    await connected(consumer, provider, "stored", url);
    await provider.records.services.put("stored", {
      name: "stored",
      url: `${url}/ws`,
      protocol: "PROTOCOL_TCP_HTTP_1.1",
    });
    const again = await provider.admin.call("PUT", "/services/stored", { url: `${url}/ws` });
    expect([again.rootPath, (await consumer.call("/stored?wsdl")).text]).toEqual([undefined, "/ws/?wsdl"]);
    expect(await provider.offer("stored", `${url}/ws`)).toMatchObject({ url: `${url}/ws`, rootPath: "/ws" });
    await expect.poll(async () => (await consumer.call("/stored?wsdl")).text).toBe("/ws?wsdl");
  });
});

describe("a redirect", () => {
  const redirected = (location, path, headers, status = 302) => {
    next = [status, { location }];
    return consumer.call(path, { headers });
  };

  test.for([
    ["root", "/cases", `${url}/cases/`, "/cases/"],
    ["root", "/cases", `http://${hostname}:8080/cases/`, "/cases/"],
    ["root", "/cases", `http://${hostname}/login?to=%2fa'b#c`, "/login?to=%2fa'b"],
    ["root", "/a/b", `HTTPS://${host}/c`, "/c"],
    ["root", "/a/b", `//${host}/c`, "/c"],
    ["root", "/a/b", "/c", "/c"],
    ["root", "/a/b", "c", "/a/c"],
    ["root", "/a/b", "../../../c", "/c"],
    ["root", "", "c", "/c"],
    ["root", "/a", "?page=2", "/a?page=2"],
    ["root", "/a", "/caf\xc3\xa9", "/caf%C3%A9"],
    ["root", "/a", url, "/"],
    ["api", "/a", `${url}/api/b`, "/api/b"],
    ["api", "/a", "/api/", "/api/"],
    ["api", "/a", "/api//example.org/b", "/api//example.org/b"],
    ["soap", "/a", "/ws/Permits;jsessionid=A1", "/ws/Permits;jsessionid=A1"],
    ["soap", "", "/ws/Permits/;jsessionid=A1.n1?a", "/ws/Permits/;jsessionid=A1.n1?a"],
    ["api", "/", "/api;jsessionid=A1", "/api/;jsessionid=A1"],
    ["soap", "/a", "/ws/Permits?wsdl", "/ws/Permits?wsdl"],
    ["soap", "", `${url}/ws/Permits/?a`, "/ws/Permits/?a"],
  ])("by %s from '%s' to %s arrives, by link and by Grant hash", async ([name, path, location, expected]) => {
    for (const [prefix, headers] of [[`/${name}`], ["", grants[name]], ["", { "peerway-link": name }]]) {
      const asked = prefix + path || "/";
      const reply = await redirected(location, asked, headers);
      expect(reply.rawHeaders + reply.text).not.toContain(hostname);
      const followed = new URL(reply.headers.location, consumer.outway + asked);
      expect(followed.origin).toBe(consumer.outway);
      const arrived = (await consumer.call(followed.pathname + followed.search, { headers })).text;
      expect(arrived.replace("%27", "'")).toBe(expected);
    }
  });

  test.for(["https://example.org/login?a", `http://${hostname}:9/other`, "mailto:a@example.org", "http://[bad"])(
    "to %s, which is not the Service, passes as it is",
    async (location) => {
      expect(await redirected(location, "/api/a")).toMatchObject({ headers: { location }, text: `See ${location}` });
    },
  );

  test.for([
    ["/api/a", `${url}/login`],
    ["/api/a", "/apix"],
    ["/api/a", "/api/%2e%2e/admin"],
    ["/api/", "/api"],
    ["/api/;jsessionid=A1", "/api;jsessionid=A1"],
    ["/api/a", "/api;jsessionid=A1/admin"],
    ["/root/a", `https://${hostname}/a`],
  ])("from %s to %s, where no caller can follow, is a 502 that names the Service", async ([path, location]) => {
    const reply = await redirected(location, path);
    expect(reply).toMatchObject(refusal(502, "ERROR_CODE_SERVICE_UNREACHABLE", /answered 302, with a redirect/));
    expect(reply.rawHeaders + reply.text).not.toContain(hostname);
  });

  test("is not what a 201 is, which keeps its status and its body", async () => {
    expect(await redirected(`${url}/api/7`, "/api/", {}, 201)).toMatchObject({
      headers: { location: "/api/7" },
      text: `See ${url}/api/7`,
    });
    const elsewhere = await redirected(`${url}/other/7`, "/api/", {}, 201);
    expect([elsewhere.status, elsewhere.headers.location]).toEqual([201, undefined]);
  });
});

test.for([
  ["content-location", `${url}/ws/Permits/7.json`, "/soap/7.json"],
  ["refresh", `5; url=${url}/ws/Permits/7`, "5; url=/soap/7"],
  ["refresh", `0 url=${url}/ws/Permits/7`, "0 url=/soap/7"],
  ["refresh", "5", "5"],
  ["refresh", "0; url=/ws/Permits/7?name='a'&b", "0; url=/soap/7?name='a'&b"],
  ["refresh", `0; URL="${url}/ws/Permits/it's"`, `0; URL="/soap/it's"`],
  ["link", `<#a>; anchor="${url}/ws/Permits/7"; rel=up, <#b>; anchor="${url}/admin"`, '<#a>; anchor="/soap/7"; rel=up'],
  [
    "link",
    `<${url}/admin>; title="a, <b>", <${url}/ws/Permits?page=2,3>; rel="next", <https://example.org/>; rel=help`,
    '</soap/?page=2,3>; rel="next", <https://example.org/>; rel=help',
  ],
  ["link", `<${url}/admin>; rel=edit`, undefined],
  ["set-cookie", `id=1; Path=/ws/Permits/7; Domain=${hostname}; HttpOnly`, ["id=1; Path=/soap/7; HttpOnly"]],
  ["set-cookie", "id=1; path=/ws; Domain=example.org", ["id=1; path=/soap; Domain=example.org"]],
  ["set-cookie", "path=/ws; Path=/", ["path=/ws; Path=/soap"]],
])("%s: %s leads through the proxies too", async ([name, value, expected]) => {
  next = [200, { [name]: value }];
  expect((await consumer.call("/soap/a")).headers[name]).toEqual(expected);
});

test.for([
  ["/root/a", "id=1; Path=/", "id=1; Path=/root", "id=1; Path=/"],
  ["/api/a", "id=1; Path=/api", "id=1; Path=/api", "id=1; Path=/"],
  ["/root?a=/b", "id=1", "id=1; Path=/root", "id=1"],
  ["/root", "id=1; Path=", "id=1; Path=; Path=/root", "id=1; Path="],
  ["/root/a/b", "id=1", "id=1", "id=1"],
])("a cookie from %s, set as '%s', is not sent to other links", async ([path, cookie, byLink, byHash]) => {
  const [, name, rest] = /^\/(\w+)\/?(.*)$/.exec(path);
  const received = async (...call) => {
    next = [200, { "set-cookie": cookie }];
    return (await consumer.call(...call)).headers["set-cookie"][0];
  };
  expect([await received(path), await received(`/${rest}`, { headers: grants[name] })]).toEqual([byLink, byHash]);
});

test("a reply may have 256 references, and no more", async () => {
  const withLinks = (count) => {
    next = [200, { link: Array(count).fill("<b>").join(",") }];
    return consumer.call("/root/a");
  };
  expect((await withLinks(256)).headers.link).toBe(Array(256).fill("</root/b>").join(","));
  expect(await withLinks(257)).toMatchObject(refusal(502, "ERROR_CODE_SERVICE_UNREACHABLE"));
});

test("a reference among the trailers is dropped", async () => {
  const { url } = await world.service((_request, response) => {
    response.write("a");
    response.addTrailers({ location: `${url}/7`, digest: "1" });
    response.end();
  });
  await connected(consumer, provider, "trailing", url);
  const [response] = await once(get(`${consumer.outway}/trailing`), "response");
  await once(response.resume(), "end");
  expect(response.trailers).toEqual({ digest: "1" });
});

test("the website on an Inway's host is not taken for the Inway", async () => {
  const location = `https://${hostname}/news`;
  const { url } = await world.service((_request, response) => response.writeHead(302, { location }).end());
  await connected(consumer, provider, "moved", url.replace(hostname, "localhost"));
  expect((await consumer.call("/moved/a")).headers.location).toBe(location);
});

describe("a reference in a WebDAV request", async () => {
  const echo = await world.service();
  await connected(consumer, provider, "dav", `${echo.url}/files`);
  await provider.offer("dav", `${echo.url}/files`, { allow: ["* /open/*"] });
  await connected(consumer, provider, "whole", `${echo.url}/files`);
  const move = (headers, method = "MOVE") => consumer.call("/dav/open/a", { method, headers });

  test("arrives as the Service's own URL or path", async () => {
    const lock = '(<urn:uuid:1> ["a>)"])';
    const { body } = await move({
      destination: `${consumer.outway}/dav/open/b%20c`,
      if: `<${consumer.outway}/dav/open> ${lock} </dav> (Not <DAV:no-lock>)`,
    });
    expect(body.headers).toMatchObject({
      destination: `${echo.url}/files/open/b%20c`,
      if: `<${echo.url}/files/open> ${lock} </files> (Not <DAV:no-lock>)`,
    });
    expect((await move({ destination: "/dav/open/b" }, "COPY")).body.headers.destination).toBe("/files/open/b");
    expect((await move({ destination: "Utrecht" }, "POST")).body.headers.destination).toBe("Utrecht");
  });

  test("does so from an HTTP/2 client too", async ({ onTestFinished }) => {
    const session = connect(consumer.outway);
    onTestFinished(() => session.close());
    const headers = { ":method": "MOVE", ":path": "/whole/a", destination: `${consumer.outway}/whole/b` };
    expect((await json(session.request(headers).end())).headers.destination).toBe(`${echo.url}/files/b`);
  });

  test.for([
    [`${echo.url}/secret`, 400],
    ["/root/b", 400],
    ["/davx/open/b", 400],
    ["/dav/open/%2e%2e/%2e%2e/secret", 400],
    ["/dav//example.org/b", 400],
    ["../../secret", 400],
    [["/dav/open/b", "/secret"], 400],
    ["/dav/closed/b", 403],
  ])("to %s, outside what is offered, is refused", async ([destination, status]) => {
    const before = echo.calls.length;
    expect([(await move({ destination }, "COPY")).status, echo.calls.length]).toEqual([status, before]);
  });

  test("stays below the Service's path when a header gives the method, and is bounded", async () => {
    const headers = { "x-http-method-override": "copy", destination: "/whole/secret" };
    expect((await consumer.call("/whole/a", { method: "POST", headers })).body.headers.destination).toBe(
      "/files/secret",
    );
    expect((await move({ if: "(<a>) ".repeat(1000) })).body.message).toMatch(/limit of 4 KiB/);
    expect((await move({ if: '</secret?</dav/ok> (["a"])' })).body.message).toMatch(/not valid WebDAV/);
  });
});

describe("a Service that signs users in on a connection", async () => {
  const users = new WeakMap();
  const { url: windows } = await world.service(({ headers, socket }, response) => {
    if (headers.authorization) users.set(socket, headers.authorization);
    response.end(users.get(socket) ?? "nobody");
  });
  await connected(consumer, provider, "windows", windows);
  const as = (authorization) => consumer.call("/windows/", { headers: authorization ? { authorization } : {} });

  test("never answers one client as another", async () => {
    const tickets = Array.from({ length: 24 }, (_, index) => (index % 2 ? undefined : `Negotiate dXNlcg${index}`));
    for (const ticket of tickets.slice(0, 4)) expect((await as(ticket)).text).toBe(ticket ?? "nobody");
    const replies = await Promise.all(tickets.map(as));
    expect(replies.map(({ text }) => text)).toEqual(tickets.map((ticket) => ticket ?? "nobody"));
  });

  test.for(["NTLM TlRMTVNTUAAB", `negotiate ${btoa("`H wrapped NTLMSSP\0\x01")}`, ["Basic eDp5", "ntlm x"]])(
    "is not sent %s, which cannot work",
    async (authorization) => {
      expect(await as(authorization)).toMatchObject({ status: 400, body: { message: expect.stringMatching(/^NTLM/) } });
    },
  );
});
