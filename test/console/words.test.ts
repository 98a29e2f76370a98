import { globSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { DUTCH } from "../../console/dutch.ts";
import { accessOf } from "../../shared/fsc/access/access.ts";
import { sentenceOf } from "../../shared/fsc/access/wording.ts";
import { filled } from "../../shared/platform/input/language.ts";
import { ROOT } from "../support/command.ts";

const namesIn = (text) => (text.match(/\{\w+\}/g) ?? []).sort();

test("each Dutch text has the places of its English, and keeps FSC's own terms", () => {
  for (const [english, dutch] of Object.entries(DUTCH)) {
    expect(namesIn(dutch), english).toEqual(namesIn(english));
    for (const term of english.match(/Contract|Grant|Peer|Service|Directory|Inway|Outway/g) ?? [])
      expect(dutch).toContain(term);
  }
});

test("the page has no sentence outside the catalogue, and the catalogue none that the page lacks", () => {
  const files = globSync("console/**/*.ts*", { cwd: ROOT }).filter((file) => !file.endsWith("dutch.ts"));
  const source = files.map((file) => readFileSync(ROOT + file, "utf8")).join("\n");
  expect(Object.keys(DUTCH).filter((text) => text.includes(" ") && !source.includes(`"${text}"`))).toEqual([]);
  expect(source.match(/(?<=<\w[^<>]*>\s*)[A-Z][a-z]+ [a-z][^<{]*/g)).toBeNull();
});

const service = (peerId, delegator) => ({ name: "permits", peerId, delegator });
const calling = (peerId, of, delegator) => ({ kind: "connection", outway: { peerId }, service: of, delegator });
const listing = (of, directory) => ({ kind: "publication", service: of, directory });

test.for([
  [calling("A", service("us")), "may", "A may call our S", "A mag onze Service S aanroepen"],
  [
    calling("us", service("B"), "C"),
    "may not",
    "We may not call S of B on behalf of C",
    "Wij mogen de Service S van B niet namens C aanroepen",
  ],
  [
    calling("A", service("B", "C"), "us"),
    "may no longer",
    "A may no longer call S of B (offered for C) on behalf of us",
    "A mag de Service S van B (aangeboden namens C) niet meer namens ons aanroepen",
  ],
  [listing(service("us"), "D"), "may", "We may list S in D", "Wij mogen de Service S publiceren in de Directory van D"],
  [
    listing(service("A", "us"), "us"),
    "may no longer",
    "A may no longer list S (offered for us) in our Directory",
    "A mag de Service S (aangeboden namens ons) niet meer publiceren in onze Directory",
  ],
])("a Grant reads as a sentence in each language (%#)", ([grant, mode, ...expected]) => {
  const sentences = ["en", "nl"].map((language) => sentenceOf(accessOf(grant), mode, "us", language));
  expect(sentences.map(({ template, parties }) => filled(template, (name) => parties[name] ?? "S").join(""))).toEqual(
    expected,
  );
});
