within Microgrid;
type Fidelity = enumeration(
    emt "Every inductor, capacitor and control loop has its states",
    rms "Circuits are algebraic at nominal frequency, and inner loops are ideal") "How much of a component's dynamics is kept"
  annotation(Documentation(info = "<html>
<p>See <a href=\"modelica://Microgrid.UsersGuide.Fidelities\">Fidelities</a>.</p>
</html>"));
