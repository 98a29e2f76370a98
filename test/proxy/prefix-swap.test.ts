import { describe, expect, test } from "vitest";
import { PrefixSwap } from "../../proxy/outway/rewrite/prefix-swap.ts";
import { JSON_SYNTAX, QUERY_SYNTAX, XML_SYNTAX } from "../../proxy/outway/rewrite/syntax.ts";
import { chance } from "../support/chance.ts";

const [from, to] = ["https://zaken.example.nl/api", "http://outway:8080/zgw"];
const hex = (character, digits) => character.charCodeAt(0).toString(16).padStart(digits, "0");

/** The ways to spell a character, the plainest first, and a reader that shares no code with the rewriter. */
const FORMATS = {
  JSON: {
    syntax: JSON_SYNTAX,
    spell: (each) => [JSON.stringify(each).slice(1, -1), `\\u${hex(each, 4)}`, ...(each === "/" ? ["\\/"] : [])],
    read: (text) => JSON.parse(`"${text}"`),
  },
  XML: {
    syntax: XML_SYNTAX,
    spell: (each) => [each === "&" ? "&amp;" : each, `&#${each.charCodeAt(0)};`, `&#x${hex(each, 4).toUpperCase()};`],
    read: (text) =>
      text.replace(/&(?:amp|#(\w+));/g, (_, code) => (code ? String.fromCharCode(Number(`0${code}`)) : "&")),
  },
  query: {
    syntax: QUERY_SYNTAX,
    spell: (each) => [each === "%" ? "%25" : each, `%${hex(each, 2)}`, `%${hex(each, 2).toUpperCase()}`],
    read: decodeURIComponent,
  },
};

const MATCHES = [from, "HTTPS://Zaken.Example.NL/api", "https://zaken.example.nl:443/api"];
const NEAR_MISSES = [
  ...["2", ".json", "-docs", "%20"].map((more) => from + more),
  ...["x", "a-"].map((more) => more + from),
  ...["https://zaken.example.nl/API", "https://zaken.example.nl.evil.nl/api", "https://zaken.example.nl:4430/api"],
  ...["https://zaken.example.nl/ap", "http://zaken.example.nl/api", "h", "htt", "\\", "&", "%", ""],
  ...["\\u0068", "&#104;", "%68"].map((literal) => literal + from.slice(1)),
];

function swapped(syntax, pieces) {
  const swap = new PrefixSwap({ from, to }, syntax);
  return pieces.map((piece) => swap.write(piece)).join("") + swap.write("", true);
}

describe.for(Object.keys(FORMATS))("in %s", (name) => {
  const { syntax, spell, read } = FORMATS[name];
  const { below, pick } = chance(1, name);
  const spelled = (text, rarity) =>
    [...text].map((each) => (below(rarity) ? spell(each)[0] : pick(spell(each)))).join("");
  const cut = (text, longest) => {
    const pieces = [];
    for (let at = 0; at < text.length; at += pieces.at(-1).length) pieces.push(text.slice(at, at + below(longest + 1)));
    return pieces;
  };

  test("every spelling of the prefix is swapped, however it is cut, and no other byte changes", () => {
    for (let round = 0; round < 60; round++) {
      const rarity = pick([1, 5, 1000]);
      const [before, after] = [0, 1].map(() => spelled(`${pick(NEAR_MISSES)} ${pick(NEAR_MISSES)}`, rarity));
      const start = pick(["", before + spelled(pick([" ", "\n", '"', "=", "\\"]), rarity)]);
      const end = pick(["", spelled(pick(["/7 ", "?", "#", '"', "&", ",", "\t"]), rarity) + after]);
      const text = start + spelled(pick(MATCHES), rarity) + end;
      const whole = swapped(syntax, [text]);
      expect([whole.startsWith(start), whole.endsWith(end)], text).toEqual([true, true]);
      expect(read(whole.slice(start.length, whole.length - end.length)), text).toBe(to);
      expect([swapped(syntax, [...text]), swapped(syntax, cut(text, 20))], text).toEqual([whole, whole]);
    }
  });

  test("any bytes pass unchanged, and little is held back", () => {
    for (let round = 0; round < 50; round++) {
      const text = Array.from({ length: 60 }, () => pick([..."\\u&#x;%0ht\xff", "https://", "0".repeat(20)])).join("");
      const swap = new PrefixSwap({ from, to }, syntax);
      let output = "";
      for (const piece of cut(text, 30)) {
        output += swap.write(piece);
        expect(swap.held.length).toBeLessThan(32);
      }
      expect(output + swap.write("", true)).toBe(text);
    }
  });
});

test("XML namespaces and SOAP actions are names, and stay", () => {
  const wsdl = (root) =>
    `<d xmlns="${from}" xmlns:t='${from}/t' targetNamespace = "${from}"><o soapAction="${from}/a"/>` +
    `<wsa:Action>${from}/a</wsa:Action><i namespace="${from}" schemaLocation="${root}?xsd"/><a location="${root}"/></d>`;
  expect([swapped(XML_SYNTAX, [wsdl(from)]), swapped(XML_SYNTAX, [...wsdl(from)])]).toEqual([wsdl(to), wsdl(to)]);
});
