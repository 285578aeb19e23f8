// Talking to the server, so that an older answer never replaces a newer one.
const REST_MS = 350;

export async function request(path, question, signal) {
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(question) };
  const response = await fetch(path, { ...(question && post), signal });
  if (!response.ok) throw new Error(`The server answered ${response.status}: ${await response.text()}`);
  return response;
}

// One quick question is out at a time, and moves made meanwhile become the next one. When the
// sliders rest, an ensemble is asked for again with more runs; any move cancels that.
export class Asker {
  #moves = 0;
  #isAsking = false;
  #cancel = () => {};

  // `pose(thorough)` gives the question, and whatever else `show` needs beside the answer.
  constructor(pose, show) {
    Object.assign(this, { pose, show });
  }

  async ask() {
    this.#moves++;
    this.#cancel();
    if (this.#isAsking) return;
    this.#isAsking = true;
    document.body.dataset.state = "busy";
    let move, answer;
    try {
      do {
        move = this.#moves;
        const posed = this.pose(false);
        answer = await this.#answer(posed);
        await this.show(answer, posed);
      } while (move !== this.#moves);
    } finally {
      this.#isAsking = false;
    }
    document.body.dataset.state = answer.improvable ? "rough" : "done";
    if (answer.improvable) this.#improve(move);
  }

  #improve(move) {
    const controller = new AbortController();
    const timer = setTimeout(async () => {
      const posed = this.pose(true);
      const answer = await this.#answer(posed, controller.signal);
      if (move !== this.#moves) return;
      await this.show(answer, posed);
      if (move === this.#moves) document.body.dataset.state = "done";
    }, REST_MS);
    this.#cancel = () => {
      clearTimeout(timer);
      controller.abort();
    };
  }

  async #answer({ question }, signal) {
    try {
      return await (await request("api/run", question, signal)).json();
    } catch (error) {
      return { mistake: error.message };
    }
  }
}
