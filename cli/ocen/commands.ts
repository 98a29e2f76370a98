import { type Command, InvalidArgumentError, Option } from "commander";
import { PARTICIPANT_TYPES, type ParticipantType, STATUSES, UUID } from "../../shared/ocen/vocabulary.ts";
import { asJson, manages, positiveNumber, readJsonFile, shownOnce } from "../action.ts";
import { table } from "../output.ts";

export function addOcenCommands(program: Command): void {
  const ocen = program.command("ocen").description("manage OCEN's participants");
  const byId = (name: string, description: string): Command =>
    ocen.command(name).argument("<id>", "the participant's ID", participantId).description(description);

  manages<{ type: ParticipantType; id?: string }>(
    ocen
      .command("onboard <file>")
      .description("register the participant in an onboarding document, and print its credentials")
      .addOption(new Option("--type <type>", "what it is").choices(PARTICIPANT_TYPES).makeOptionMandatory())
      .option("--id <uuid>", "the ID that it has in another registry (default: a new one)"),
    async (admin, [file], { type, id }) => {
      const { parseOnboarding } = await import("../../shared/ocen/participant.ts");
      // Checked here as well, so that a private key in the file never leaves this machine.
      const document = parseOnboarding(type, readJsonFile(file), file);
      return shownOnce(await admin.request("POST /ocen/participants", { body: { type, document, id } }));
    },
  );

  manages(byId("offboard", "remove a participant and its credentials"), async (admin, [id]) => {
    const json = await admin.request("DELETE /ocen/participants/{id}", { path: [id] });
    return { json, text: `${json.name} is offboarded. Its credentials and its tokens no longer work.` };
  });

  manages(ocen.command("list").description("show the participants"), async (admin) => {
    const json = await admin.list("GET /ocen/participants");
    const text = table(
      json,
      {
        ID: ({ id }) => id,
        TYPE: ({ type }) => type,
        STATUS: ({ status }) => status,
        NAME: ({ name }) => name,
        URL: ({ baseUrl }) => baseUrl,
      },
      "There are no participants. Add one with: peerway ocen onboard FILE --type TYPE",
    );
    return { json, text };
  });

  manages(byId("show", "show a participant's entry"), async (admin, [id]) =>
    asJson(await admin.request("GET /ocen/participants/{id}", { path: [id] })),
  );

  manages(byId("update", "replace the fields that a file holds").argument("<file>"), async (admin, [id, file]) =>
    asJson(await admin.request("PATCH /ocen/participants/{id}", { path: [id], body: readJsonFile(file) })),
  );

  const VERBS = { ACTIVE: "activate", BLOCKED: "block", INACTIVE: "deactivate" };
  for (const status of STATUSES) {
    manages(byId(VERBS[status], `make a participant ${status}`), async (admin, [id]) => {
      const json = await admin.request("PATCH /ocen/participants/{id}", { path: [id], body: { status } });
      return { json, text: `${json.name} is ${status}.` };
    });
  }

  manages<{ overlapHours?: number }>(
    byId("rotate-secret", "make a new client secret").option(
      "--overlap-hours <hours>",
      "how long the present one still works (default: 24)",
      (text) => (text === "0" ? 0 : positiveNumber(text)),
    ),
    async (admin, [id], { overlapHours }) =>
      shownOnce(await admin.request("POST /ocen/participants/{id}/secrets", { path: [id], body: { overlapHours } })),
  );
}

function participantId(id: string): string {
  if (!UUID.test(id.toLowerCase())) throw new InvalidArgumentError("It must be a UUID, as 'peerway ocen list' shows.");
  return id.toLowerCase();
}
