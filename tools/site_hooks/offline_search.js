// Starts the theme's only worker, that of the search, from memory. offline_search.py fills this in.
if (location.protocol === "file:") {
  const source = new Blob([WORKER_SOURCE], { type: "text/javascript" });
  window.Worker = class extends Worker {
    constructor() {
      super(URL.createObjectURL(source));
    }
  };
}
