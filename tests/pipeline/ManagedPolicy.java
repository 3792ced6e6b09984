import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** The limits of a managed cluster, for topics whose names begin with "managed". */
public class ManagedPolicy implements CreateTopicPolicy {
    public void validate(RequestMetadata request) {
        if (request.topic().startsWith("managed")) {
            require(request, "segment.bytes", 50L << 20, Long.MAX_VALUE);
            require(request, "max.message.bytes", 0, 8L << 20);
            require(request, "min.compaction.lag.ms", 0, 0);
        }
    }

    private void require(RequestMetadata request, String name, long least, long most) {
        String value = request.configs().get(name);
        if (value != null && (Long.parseLong(value) < least || Long.parseLong(value) > most)) {
            throw new PolicyViolationException("'" + name + "' may not be " + value);
        }
    }

    public void configure(Map<String, ?> settings) {}

    public void close() {}
}
