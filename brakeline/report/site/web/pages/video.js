// A run's video beside its charts. They share one cursor, which counts from the start of measuring.

const cursors = new Map(); // by run; outlives a redraw
let keptPlayer = null; // so that a new release does not stop the video

// `move` tells every listener but the one that caused it. A redraw replaces the listeners, and keeps the time.
function newCursor(run) {
  const listeners = new Map();
  const cursor = {
    elapsed_s: cursors.get(run.key)?.elapsed_s,
    listen: (name, listener) => listeners.set(name, listener),
    move(elapsed_s, mover) {
      cursor.elapsed_s = elapsed_s;
      for (const [name, listener] of listeners) if (name !== mover) listener(elapsed_s);
    },
  };
  cursors.set(run.key, cursor);
  return cursor;
}

// Draws the cursor on a chart against time, and moves it to where the chart is selected.
function withCursor(figure, cursor) {
  const plot = figure.querySelector(".plot");
  const line = h("div.cursor", { hidden: true });
  function place() {
    const { xaxis, _size: area } = plot._fullLayout ?? {};
    if (!xaxis || cursor.elapsed_s == null) return;
    const left = xaxis.l2p(cursor.elapsed_s);
    line.hidden = left < 0 || left > area.w;
    line.dataset.elapsed = cursor.elapsed_s;
    Object.assign(line.style, { left: `${area.l + left}px`, top: `${area.t}px`, height: `${area.h}px` });
  }
  plot.addEventListener("drawn", () => {
    plot.append(line);
    plot.on("plotly_afterplot", place);
    plot.on("plotly_click", ({ points }) => cursor.move(points[0].x));
    place();
  });
  cursor.listen(plot, place);
  return figure;
}

const isWebAddress = (text) => /^https?:\/\/[^/\\\s][^\x00-\x1f\x7f]*$/i.test(text) && URL.canParse(text);

// Only a web address becomes a link. The run's page plays a file, or says that it is not there.
function videoLink(video) {
  if (!video) return null;
  if (!isWebAddress(video)) return h("span.video", t("Video"), t(": "), video);
  return h("a.video", { href: video, title: video, target: "_blank", rel: "noopener noreferrer" }, t("Video"));
}

// The run's video, if one was found. Its address is null where these pages cannot reach it.
async function videoOf(run) {
  const { videos } = await load(programme.files.videos);
  if (LIVE) loads.delete(programme.files.videos); // a video may arrive without a release
  const [, address, recorded_s] = videos.find(([key]) => key === run.key) ?? [];
  return { address, recorded_s };
}

function videoCard(run, { address, recorded_s }, cursor, events) {
  const saying = (...words) => h("div.card", { id: "video" }, h("h3", t("Video")), nothing(words));
  if (address) return videoPlayer(run, address, recorded_s, cursor, events);
  if (address === null) return saying(t("These pages were written without the video. “brakeline serve” plays it, and “brakeline export --videos” copies it."));
  if (!run.video) return null;
  if (isWebAddress(run.video)) return saying(videoLink(run.video), " ", t("It is on another site, so it cannot follow the charts."));
  return saying(t("The video file is not there: {name}. Put it beside the log or in the data folder's videos folder, or correct its name.", { name: run.video }));
}

async function whyNotPlayed(address) {
  if (!LIVE) return t("The video file is not there, or this browser cannot play it. Open these pages where they were written, and use MP4 (H.264).");
  const response = await fetch(address, { method: "HEAD" }).catch(() => null);
  return response?.ok ? t("This browser cannot play the video. Save it and open it in a player, or convert it to MP4 (H.264).") : t("The video file is not there any more.");
}

function videoPlayer(run, address, recorded_s, cursor, events) {
  const setting = `offset ${run.key}`;
  let offset_s = Number(remembered(setting) ?? recorded_s ?? 0); // the video's time at the start of measuring
  const isKept = keptPlayer?.dataset.run === run.key && keptPlayer.getAttribute("src") === address && !keptPlayer.error;
  if (!isKept) keptPlayer = h("video", { src: address, "data-run": run.key, controls: true, playsinline: true, preload: "metadata" });
  const player = keptPlayer;
  const [fault, settings] = [h("p.nothing", { hidden: true }), h("div.controls")];
  let sought_s = null; // where the cursor sent the video, which must not send the cursor back

  function lead() {
    if (sought_s == null || Math.abs(player.currentTime - sought_s) > 1e-3) cursor.move(player.currentTime - offset_s, player);
  }
  function leadEachFrame() {
    if (player.paused || !settings.isConnected) return;
    lead();
    requestAnimationFrame(leadEachFrame);
  }
  function seek(elapsed_s) {
    player.currentTime = Math.max(0, elapsed_s + offset_s);
    sought_s = player.currentTime;
  }
  function setOffset(value) {
    offset_s = value;
    remember(setting, String(offset_s));
  }
  // A clip of one run is shorter than the recording before that run, so it did not begin with it.
  function dropImpossibleOffset() {
    if (remembered(setting) != null || !(offset_s > player.duration)) return;
    offset_s = 0;
    box.value = offset_s.toFixed(2);
  }
  cursor.listen(player, seek);
  Object.assign(player, {
    onloadedmetadata() {
      dropImpossibleOffset();
      seek(cursor.elapsed_s ?? 0);
    },
    ontimeupdate: lead,
    onplay: leadEachFrame,
    async onerror() {
      fill(fault, await whyNotPlayed(address), LIVE && [" ", h("a", { href: address, download: true }, t("Save the video"))]);
      [player.hidden, settings.hidden, fault.hidden] = [true, true, false];
    },
  });

  const input = ({ target }) => {
    const typed = Number(target.value.normalize("NFKC").replace("−", "-"));
    if (!target.value.trim() || !Number.isFinite(typed)) return;
    setOffset(typed);
    seek(cursor.elapsed_s ?? 0);
  };
  const box = h("input", { id: "video-offset", type: "text", value: offset_s.toFixed(2), input });
  dropImpossibleOffset();
  const alignTo = (event) => () => {
    setOffset(player.currentTime - event.elapsed_s);
    box.value = offset_s.toFixed(2);
    cursor.move(event.elapsed_s, player);
  };
  const visible = events.filter((event) => ["start", "warning", "activation", "contact", "standstill"].includes(event.name));
  fill(
    settings,
    h("label.filter", h("span", t("The video's time at the start (s)")), box),
    visible.length > 0 && h("div.filter", h("span", t("Or pause it, and say what the frame shows")), h("div.actions", visible.map((event) => control(term("event", event.name), null, alignTo(event))))),
  );
  return h("div.card", { id: "video" }, h("h3", t("Video")), player, fault, settings);
}
