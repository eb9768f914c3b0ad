// Signatures of results, and what has changed since.

// Without a protocol, any of the vehicle's assessments counts.
const isChangedSinceSigned = (vehicleId, protocol) =>
  programme.signatures.some((one) => one.changed_since_signed && one.vehicle_id === vehicleId && (protocol ?? one.protocol) === one.protocol);

const changedBadge = () => badge("bad", t("Changed since signed"));
const changedMark = (vehicleId, protocol) => isChangedSinceSigned(vehicleId, protocol) && h("small.changed", changedBadge());

function signatureBadge(signature) {
  if (!signature) return null;
  return signature.changed_since_signed ? changedBadge() : badge("good", t("Signed"));
}

// `signatures` are those of one assessment.
function signaturesCallout(signatures) {
  const [latest] = where(signatures, { latest: true });
  if (!latest) return null;
  const line = (one) => joined([
    t("Signed by {signed_by} on {signed_at} JST", { signed_by: one.signed_by, signed_at: minute(one.signed_at) }),
    one.forced && t("before the assessment was finished"),
    one.note,
    `${t("release")} ${one.release_id}`,
  ]);
  const changed = latest.changed_since_signed && h("p", t("This page shows today's result, which is not the one that was signed. To see that one, give its release to brakeline explain or export with --release."));
  const earlier = signatures.filter((one) => !one.latest).reverse().map((one) => h("small", line(one)));
  return h(`div.callout.${changed ? "bad" : "good"}`, { id: "signatures" }, h("p", signatureBadge(latest), " ", line(latest)), changed, earlier);
}

function sinceSignedCard(data, protocol) {
  if (!isChangedSinceSigned(data.signatures[0]?.vehicle_id, protocol)) return null;
  const scoresFirst = ["score", "run", "case"].flatMap((kind) => where(data.since_signed, { protocol, kind }));
  const columns = [
    textColumn(t("What"), (row) => joined([term("compared", row.kind), row.run_id, caseName(row)]), {
      show: (row) => [joined([term("compared", row.kind), row.run_id]), h("small", caseName(row))],
    }),
    sentenceColumn(t("As signed"), "before", false),
    sentenceColumn(t("Now"), "after", false),
    sentenceColumn(t("Why"), "cause"),
  ];
  const empty = t("The signed release cannot be compared here. Use “brakeline diff signed”.");
  return card(t("What has changed since the signature"), table("since-signed", columns, scoresFirst, { size: 10, empty }));
}
