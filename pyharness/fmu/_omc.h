/* FILE_INFO of OpenModelica's runtime: the place in a Modelica file that a message is about. */
typedef struct { const char *file; int lines_and_columns[4], read_only; } SourcePlace;
