// Prints a line of JSON for each document: the errors and warnings of AsyncAPI's own parser.

import { fromFile, Parser } from "@asyncapi/parser";

const parser = new Parser();
for (const document of process.argv.slice(2)) {
  const diagnostics = await fromFile(parser, document).validate();
  const serious = diagnostics.filter(({ severity }) => severity <= 1);
  console.log(JSON.stringify(serious.map(({ path, message }) => `${path.join(".")}: ${message}`)));
}
