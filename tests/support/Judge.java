import java.io.*;
import java.util.*;
import org.semanticweb.HermiT.*;
import org.semanticweb.owlapi.apibinding.OWLManager;
import org.semanticweb.owlapi.model.*;

/** Reads lines of a mode and a file. Prints what HermiT finds, a fact a line, and then "end". */
public class Judge {
    static final PrintStream out = new PrintStream(new BufferedOutputStream(System.out));

    public static void main(String[] arguments) throws IOException {
        BufferedReader requests = new BufferedReader(new InputStreamReader(System.in));
        for (String line; (line = requests.readLine()) != null; ) {
            String[] request = line.split(" ", 2);
            try {
                judge(request[0].equals("test"), new File(request[1]));
            } catch (Throwable refusal) {
                out.println("refused " + String.valueOf(refusal).replace('\n', ' '));
            }
            out.println("end");
            out.flush();
        }
    }

    static void judge(boolean testsEach, File file) throws OWLException {
        OWLOntologyManager manager = OWLManager.createOWLOntologyManager();
        OWLOntology ontology = manager.loadOntologyFromOntologyDocument(file);
        Configuration settings = new Configuration();
        settings.ignoreUnsupportedDatatypes = true;
        settings.individualTaskTimeout = testsEach ? 2000 : -1;
        long start = System.nanoTime();
        Reasoner reasoner = new Reasoner(settings, ontology);
        if (!reasoner.isConsistent()) {
            out.println("inconsistent");
        } else if (testsEach) {
            test(ontology, manager.getOWLDataFactory(), reasoner);
        } else {
            reasoner.classifyClasses();
            out.println("seconds " + (System.nanoTime() - start) / 1e9);
            list(ontology, reasoner);
        }
    }

    /** HermiT's own lists can lack facts that its satisfiability tests find. */
    static void test(OWLOntology ontology, OWLDataFactory make, Reasoner reasoner) {
        Set<OWLClass> classes = new HashSet<>(ontology.getClassesInSignature());
        Set<OWLNamedIndividual> individuals = ontology.getIndividualsInSignature();
        classes.add(make.getOWLNothing());
        for (OWLClass wide : classes) {
            for (OWLClass narrow : classes)
                if (isIn(narrow, wide, make, reasoner)) print("subclass", narrow, wide);
            for (OWLNamedIndividual one : individuals)
                if (isIn(make.getOWLObjectOneOf(one), wide, make, reasoner)) print("type", one, wide);
        }
        for (OWLNamedIndividual one : individuals)
            for (OWLNamedIndividual other : individuals) {
                OWLClassExpression only = make.getOWLObjectOneOf(one);
                if (isIn(only, make.getOWLObjectOneOf(other), make, reasoner)) print("same", one, other);
                for (OWLObjectProperty link : ontology.getObjectPropertiesInSignature()) {
                    OWLClassExpression marked = make.getOWLObjectAllValuesFrom(
                        link, make.getOWLObjectOneOf(other).getObjectComplementOf());
                    if (!reasoner.isSatisfiable(make.getOWLObjectIntersectionOf(only, marked)))
                        print(link.getIRI().toString(), one, other);
                }
            }
    }

    static boolean isIn(OWLClassExpression narrow, OWLClassExpression wide, OWLDataFactory make, Reasoner reasoner) {
        return !reasoner.isSatisfiable(make.getOWLObjectIntersectionOf(narrow, wide.getObjectComplementOf()));
    }

    static void list(OWLOntology ontology, Reasoner reasoner) {
        for (OWLClass narrow : ontology.getClassesInSignature()) {
            for (OWLClass wide : reasoner.getSuperClasses(narrow, false).getFlattened()) print("subclass", narrow, wide);
            for (OWLClass wide : reasoner.getEquivalentClasses(narrow)) print("subclass", narrow, wide);
        }
        for (OWLNamedIndividual one : ontology.getIndividualsInSignature())
            for (OWLClass wide : reasoner.getTypes(one, false).getFlattened()) print("type", one, wide);
    }

    static void print(String link, OWLEntity one, OWLEntity other) {
        out.println("fact " + one.getIRI() + " " + link + " " + other.getIRI());
    }
}
