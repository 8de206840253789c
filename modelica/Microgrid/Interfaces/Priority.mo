within Microgrid.Interfaces;
type Priority = enumeration(
    none "The current keeps its direction",
    active "The d current is served first",
    reactive "The q current is served first") "Which part of a current a limiter serves first"
  annotation(Documentation(info = "<html>
<p>See <a href=\"modelica://Microgrid.Controls.CurrentLimit\">CurrentLimit</a>.</p>
</html>"));
