// Figures enlarge, a mention of a file downloads it, and equations fit the screen.
{
  const enlarged = document.getElementById("enlarged");

  document.addEventListener("click", (event) => {
    const caption = event.target.closest("a") ? null : event.target.closest("figcaption");
    const figure = event.target.closest(".enlarge") ?? caption?.parentElement;
    const mention = event.target.closest("a[href^='#file-']");
    if (figure) {
      enlarged.querySelector("div").replaceChildren(figure.querySelector("img").cloneNode());
      enlarged.showModal();
    } else if (mention) {
      event.preventDefault();
      document.getElementById(mention.hash.slice(1)).click();
    } else if (event.target === enlarged) {
      enlarged.close();
    }
  });

  window.addEventListener("beforeprint", () => enlarged.close());

  const fitEquations = () => {
    for (const equation of document.querySelectorAll(".equation")) {
      const needed = () => equation.querySelector("mrow").getBoundingClientRect().width;
      equation.style.fontSize = "";
      for (let percent = 95; percent > 50 && needed() > equation.clientWidth; percent -= 5) {
        equation.style.fontSize = `${percent}%`;
      }
    }
  };
  document.fonts.load('1em "Report Math"').then(fitEquations);
  window.addEventListener("resize", fitEquations);
}
